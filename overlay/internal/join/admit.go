package join

import (
	"maps"
	"time"

	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A node is crowded at crowdFactor times its --degree base edges, and no sooner than
// at minCrowd. The mean in an overlay that has grown by joins is twice the degree.
const crowdFactor, minCrowd = 3, 9

// A crowded node pauses between joins for at least minPause dial timeouts. While a burst
// lasts, as it may on busy hosts, the pause doubles up to maxPause.
const minPause, maxPause = 2, 16

// promises are the nodes that this one has lately told that it is a member. Their
// edges are on the way, and count as if they were there.
type promises struct {
	// until holds when each lapses. A crowded node makes few, which bounds them.
	until map[protocol.ID]time.Duration
	// nextWhenCrowded is when a crowded node may make another.
	nextWhenCrowded time.Duration
	// pause is the wait that ends then.
	pause time.Duration
}

// Admits reports whether this node takes a base edge from a node that joins.
//
// One that is not in itself does not, or the two could make an overlay of their
// own. But someone must be first when nodes join through each other.
//
// A crowded one takes only one now and then, so that a burst of joins goes to
// others. It never refuses for good: in a dense overlay every node is crowded.
func (j *Joiner) Admits(id protocol.ID) bool {
	member := !j.wanted || j.Degree == 0 || j.stranded || j.failed && j.Self < id
	return member && (j.clock.Now() >= j.promises.nextWhenCrowded || j.promised(id) || j.env.HasEdge(id) || !j.crowded())
}

func (j *Joiner) promised(id protocol.ID) bool { return j.clock.Now() < j.promises.until[id] }

func (j *Joiner) crowded() bool {
	edges := j.env.Edges()
	for id := range j.promises.until {
		if j.promised(id) && !j.env.HasEdge(id) {
			edges++
		}
	}
	return edges >= max(crowdFactor*j.UsualDegree, minCrowd)
}

// Asked follows this node's answer to an inquiry, which may have been a promise.
func (j *Joiner) Asked(id protocol.ID, asker *wire.Report) {
	searching := asker.Member && (asker.Seeking || !asker.Root.IsZero())
	if searching || j.promised(id) || j.env.HasEdge(id) || !j.Admits(id) {
		return
	}
	p, now := &j.promises, j.clock.Now()
	if maps.DeleteFunc(p.until, func(id protocol.ID, _ time.Duration) bool { return !j.promised(id) }); p.until == nil {
		p.until = map[protocol.ID]time.Duration{}
	}
	if j.crowded() && now < p.nextWhenCrowded+p.pause {
		p.pause = min(2*p.pause, maxPause*j.clock.Dial)
	} else {
		p.pause = minPause * j.clock.Dial
	}
	p.until[id], p.nextWhenCrowded = now+j.clock.Dial, now+p.pause
}
