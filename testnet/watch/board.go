package watch

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

const (
	maxRepairs = 100
	// An episode ends when the overlay has settled and there has been no news for
	// calm. One that does not settle ends after lull without news, or at maxEpisode.
	calm       = 80 * time.Millisecond
	lull       = 3 * time.Second
	maxEpisode = 30 * time.Second
	// hold is how long frames wait for an episode to end. The page can then show
	// the repair in the order in which it happened, not that in which news came.
	hold = 1500 * time.Millisecond
)

// board is the picture, its timeline and its traffic, behind one lock.
type board struct {
	setting  setting
	session  string
	bulletin bulletin

	mu      sync.Mutex
	picture picture
	trouble string
	// rested is how things stood when the overlay was last at rest. It is nil until the
	// first episode, which is the crawl, has ended.
	rested  *standing
	episode *episode
	repairs []repair
	// suspect is when the promises were first found broken, or zero.
	suspect time.Time
	traffic traffic
	// published is when the latest frame was, with this verdict.
	published time.Time
	verdict   verdict
}

func newBoard(s setting) *board {
	b := &board{setting: s, session: rand.Text(), picture: picture{byID: map[protocol.ID]*node{}, changed: true}}
	b.traffic.Nodes, b.traffic.Samples = []nodeTraffic{}, []sample{}
	b.postTraffic()
	b.advance(time.Now())
	return b
}

func (b *board) with(do func(*picture)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do(&b.picture)
}

func (b *board) isConnected(id protocol.ID) (connected bool) {
	b.with(func(p *picture) { connected = p.byID[id] != nil && p.byID[id].connected })
	return connected
}

// complain keeps err to show while no node answers, and says if that is now.
func (b *board) complain(err error) (shown bool) {
	b.with(func(p *picture) {
		if shown = !slices.ContainsFunc(p.nodes, (*node).answers); shown {
			b.trouble, p.changed = err.Error(), true
		}
	})
	return shown
}

func (b *board) hear(n *node, news daemon.News, now time.Time) {
	b.with(func(p *picture) {
		if p.byID[n.id] != n {
			return
		}
		stirs := len(news.Events) > 0 || !n.answers()
		if p.hear(n, news, now); stirs {
			b.stir(now).note(p, n, news)
		}
		b.hearTraffic(n, news)
	})
}

func (b *board) lose(n *node, cause error, now time.Time) {
	b.with(func(p *picture) {
		if n.answers() {
			// This is the first sign of a crash, which is not part of a finished repair.
			if s := p.survey(); b.episode != nil && b.atRest(s) {
				b.endEpisode(s, true, now)
			}
			b.stir(now)
			n.lost = now
		}
		n.connected, n.failure = false, cause.Error()
		n.meter.interrupt()
	})
}

func (b *board) stir(now time.Time) *episode {
	if b.episode == nil {
		b.episode = &episode{opened: now}
	}
	b.episode.stirred, b.picture.changed = now, true
	return b.episode
}

// advance ends the episode if it is over, and publishes what is due.
func (b *board) advance(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sampleTraffic(now)
	p, e := &b.picture, b.episode
	graceEnds := !b.suspect.IsZero() && b.verdict == mending && now.Sub(b.suspect) >= survey.Grace
	if e == nil && !p.changed && !graceEnds || e != nil && now.Sub(e.stirred) < calm && now.Sub(e.opened) < hold {
		return
	}

	p.forgetRemovedEdges()
	s := p.survey()
	settled := b.atRest(s)
	if settled && len(s.Dead)+len(s.Silent) == 0 {
		p.disturbed, s.Disturbed = false, false
	}
	switch {
	case e == nil:
		st := b.judge(s, b.depict(s), now)
		if settled && b.rested != nil {
			b.rested = &st
		}
		b.publish(st, now)
	case settled && now.Sub(e.stirred) >= calm, now.Sub(e.stirred) >= lull, now.Sub(e.opened) >= maxEpisode:
		b.endEpisode(s, settled, now)
	case p.changed && now.Sub(e.opened) >= hold && now.Sub(b.published) >= hold/3:
		b.publish(b.judge(s, b.depict(s), now), now)
	}
}

// depict returns the graph of s, whose trees keep their numbers from the last rest.
func (b *board) depict(s survey.Survey) graph {
	g := b.picture.graph(s)
	var earlier []tree
	if b.rested != nil {
		earlier = b.rested.Graph.Trees
	}
	numberTrees(g.Trees, earlier)
	return g
}

// endEpisode adds the episode to the timeline if it changed anything, and publishes.
func (b *board) endEpisode(s survey.Survey, settled bool, now time.Time) {
	p, before, g := &b.picture, b.rested, b.depict(s)
	var r repair
	changed := false
	if before == nil {
		p.overlapped = p.overlapped || len(s.Dead) > 0 && !p.recorded
	} else if r, changed = b.episode.close(before.Graph, g); changed {
		deaths := slices.DeleteFunc(slices.Clone(r.Fates), func(f fate) bool { return f.What != "died" })
		p.overlapped = p.overlapped || len(deaths) > 1 || !settled
	}
	b.episode, b.suspect = nil, time.Time{}
	after := b.judge(s, g, now)
	if b.rested = &after; changed {
		r.Before, r.After, r.Figures, r.Settled = *before, after, after.figures(), settled
		b.record(r)
	}
	b.publish(after, now)
}

func (b *board) record(r repair) {
	r.Number = 1
	if n := len(b.repairs); n > 0 {
		r.Number = b.repairs[n-1].Number + 1
	}
	if len(b.repairs) == maxRepairs {
		b.repairs = slices.Delete(b.repairs, 0, 1)
	}
	b.repairs = append(b.repairs, r)
}

func (b *board) repair(number int) (r repair, found bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.repairs, func(r repair) bool { return r.Number == number })
	if i < 0 {
		return r, false
	}
	return b.repairs[i], true
}
