package link

import (
	"fmt"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

// A path is one node with endless load for its neighbours, behind an uplink with a rate.
// The neighbours only ack.
type path struct {
	set       *Set
	now       time.Duration
	rate      int // bytes a second
	delay     time.Duration
	dead      protocol.ID
	fragments bool

	emptyAt time.Duration
	acks    []ack
	// sentAt is when the last frame was sent, and probed says that it had no load.
	sentAt time.Duration
	probed bool
	// got counts each neighbour's bytes, and queued is the longest that a frame has waited.
	got    map[protocol.ID]int
	queued time.Duration
}

type ack struct {
	at   time.Duration
	from protocol.ID
	mark uint64
}

var piece = &frame.Parcel{Data: make([]byte, frame.PieceSize)}

func (p *path) Now() time.Duration              { return p.now }
func (p *path) TakesFragments(protocol.ID) bool { return p.fragments }
func (p *path) Announce(*Link)                  {}
func (p *path) Pending(*Link) bool              { return true }

func (p *path) Fill(l *Link, room *Room) {
	for room.Take(frame.PieceSize) {
		l.Next().Parcels = append(l.Next().Parcels, piece)
	}
}

func (p *path) Send(to protocol.ID, f *frame.Frame) {
	bytes := len(f.Parcels) * frame.PieceSize
	if f.Fragment != nil {
		bytes = len(f.Fragment.Data)
	}
	p.emptyAt = max(p.emptyAt, p.now) + time.Duration(bytes)*time.Second/time.Duration(p.rate)
	p.queued = max(p.queued, p.emptyAt-p.now)
	if to != p.dead && f.Mark > 0 {
		p.got[to] += bytes
		if last := len(p.acks) - 1; last >= 0 && p.acks[last].from == to && p.sentAt == p.now && p.probed {
			p.acks[last].at = p.emptyAt + p.delay // the probe shares a cipher's record with this frame
		}
		p.sentAt, p.probed = p.now, bytes == 0
		p.acks = append(p.acks, ack{p.emptyAt + p.delay, to, f.Mark})
	}
}

// run lets time pass, and returns the share of the uplink that the live neighbours got.
func (p *path) run(d time.Duration) (used float64) {
	p.got, p.queued = map[protocol.ID]int{}, 0
	for end := p.now + d; p.now < end; p.now += time.Millisecond {
		for ; len(p.acks) > 0 && p.acks[0].at <= p.now; p.acks = p.acks[1:] {
			if len(p.acks) > 1 && p.acks[1].at <= p.now && p.acks[1].from == p.acks[0].from {
				continue // a daemon joins the acks that come together
			}
			l, _ := p.set.Get(p.acks[0].from)
			l.Receive(&frame.Frame{Ack: p.acks[0].mark})
		}
		if p.set.timer.Fire() {
			p.set.Tick()
		}
		p.set.Flush(p)
	}
	for _, bytes := range p.got {
		used += float64(bytes) / d.Seconds() / float64(p.rate)
	}
	return used
}

func TestWindowsFillThePathAndKeepItsQueueShort(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		links, rate int
		delay       time.Duration
		dead        protocol.ID
		released    bool
		// change, if set, happens after the first ten seconds.
		change    func(*path)
		mostQueue time.Duration
	}{
		"a long path":         {links: 1, rate: 20e6, delay: 300 * ms, mostQueue: 200 * ms},
		"a short path":        {links: 3, rate: 10e6, delay: ms, mostQueue: 100 * ms},
		"a hub at 256 kbit/s": {links: 8, rate: 32e3, delay: 20 * ms, mostQueue: 300 * ms},
		"the same, to peers that take no fragments": {links: 8, rate: 32e3, delay: 20 * ms, released: true, mostQueue: 1100 * ms},
		"a dead neighbour":                          {links: 2, rate: 1e6, delay: 20 * ms, dead: "0", mostQueue: 150 * ms},
		"the rate falls":                            {links: 3, rate: 10e6, delay: 50 * ms, change: func(p *path) { p.rate = 500e3 }, mostQueue: 200 * ms},
		"the rate rises":                            {links: 3, rate: 100e3, delay: 50 * ms, change: func(p *path) { p.rate = 10e6 }, mostQueue: 100 * ms},
		"the path gets longer": {
			links: 1, rate: 5e6, delay: 10 * ms, change: func(p *path) { p.delay = 300 * ms }, mostQueue: 200 * ms,
		},
	} {
		p := &path{rate: c.rate, delay: c.delay, dead: c.dead, fragments: !c.released}
		p.set = NewSet(Config{Heartbeat: 650 * ms, Silence: 2 * time.Second, MaxWindow: 16 << 20}, p, timer.New(p))
		for i := range c.links {
			p.set.Add(protocol.ID(fmt.Sprint(i)))
		}
		if p.run(10 * time.Second); c.change != nil {
			c.change(p)
			p.run(20 * time.Second)
		}
		if used := p.run(30 * time.Second); used < 0.9 || p.queued > c.mostQueue {
			t.Errorf("%s: %.0f %% of the uplink, and a queue of %s", name, 100*used, p.queued)
		}
		for _, l := range p.set.All() {
			if dead := l.ID == c.dead; l.Stalled() != dead || !dead && p.got[l.ID] < p.got["0"]/2 {
				t.Errorf("%s: link %s got %d bytes where the first got %d; stalled %t", name, l.ID, p.got[l.ID], p.got["0"], l.Stalled())
			}
		}
	}
}
