// Package search finds paths to a node by its peer ID or name, with no knowledge of
// the overlay beyond this node's links.
//
// A search is an echo: each node passes it to its other neighbours, and answers once
// they all have. It comes back from every node, so "there is no such node" is an
// answer and not a guess, unless some node on the way marked it unsure.
package search

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxSearches bounds the searches that a node is part of.
	maxSearches = frame.MaxFinds
	// maxMatches is how many nodes of one name a search reports.
	maxMatches = 3
)

// Config is what a Searcher is told at its start.
type Config struct {
	Self    frame.Origin
	Name    string
	Silence time.Duration
	// OnResult is told the result of each search that started here.
	OnResult func(frame.Found)
}

// Env is what a node adds to the searches that pass it.
type Env interface {
	// Mourns reports whether a dead base edge leads to this peer ID or name.
	Mourns(query string) bool
	Repairing() bool
}

// Searcher is one process's part in all searches.
type Searcher struct {
	Config
	env   Env
	timer *timer.Timer
	links *link.Set
	// searches are in order of arrival, and so of expiry.
	searches []*search
	byTicket map[frame.Ticket]*search
}

// New returns a Searcher that floods the given links.
func New(cfg Config, env Env, t *timer.Timer, links *link.Set) *Searcher {
	return &Searcher{Config: cfg, env: env, timer: t, links: links}
}

type search struct {
	frame.Found
	query string
	// parent is the neighbour to answer, or "" at the origin.
	parent   protocol.ID
	awaited  []protocol.ID
	answered bool
	expires  time.Duration
}

// Start looks for q's target over every link but the one to avoid. The result goes
// to OnResult, perhaps before Start returns. It reports false if too many searches
// are under way.
func (r *Searcher) Start(q frame.Find, avoid protocol.ID) bool { return r.join(q, "", avoid) }

// Receive takes the parts of a frame that concern searches.
func (r *Searcher) Receive(l *link.Link, f *frame.Frame) {
	for _, q := range f.Finds {
		r.onFind(l, q)
	}
	for _, a := range f.Founds {
		r.onFound(l, a)
	}
}

// Size returns the number of items in all tables.
func (r *Searcher) Size() int { return len(r.searches) + len(r.byTicket) }

func (r *Searcher) onFind(l *link.Link, q frame.Find) {
	s := r.byTicket[q.Ticket]
	switch {
	case s != nil && slices.Contains(s.awaited, l.ID):
		// Two that ask each other have both been reached, and need say no more.
		r.onFound(l, frame.Found{Ticket: q.Ticket})
	case s != nil || q.Origin == r.Self || !r.join(q, l.ID, l.ID):
		l.Next().Founds = append(l.Next().Founds, frame.Found{Ticket: q.Ticket, Unsure: s == nil})
	}
}

// join passes q to every neighbour but skip.
func (r *Searcher) join(q frame.Find, parent, skip protocol.ID) bool {
	if len(r.searches) == maxSearches {
		// One that is answered is kept only to turn away late copies.
		if !r.searches[0].answered {
			return false
		}
		r.dropOldest()
	}
	s := &search{query: q.Query, parent: parent, expires: r.timer.After(2 * r.Silence)}
	s.Found = frame.Found{Ticket: q.Ticket, Unsure: r.env.Repairing(), Mourned: r.env.Mourns(q.Query)}
	if r.byTicket == nil {
		r.byTicket = map[frame.Ticket]*search{}
	}
	r.searches, r.byTicket[q.Ticket] = append(r.searches, s), s

	if q.Query == string(r.Self.ID) || q.Query == r.Name {
		s.Paths = [][]protocol.ID{{r.Self.ID}}
	}
	for _, l := range r.links.All() {
		if l.ID != skip && q.Query != string(r.Self.ID) {
			s.awaited, l.Next().Finds = append(s.awaited, l.ID), append(l.Next().Finds, q)
		}
	}
	r.conclude(s)
	return true
}

func (r *Searcher) onFound(l *link.Link, a frame.Found) {
	s := r.byTicket[a.Ticket]
	if s == nil || !slices.Contains(s.awaited, l.ID) {
		return
	}
	s.awaited = slices.DeleteFunc(s.awaited, func(id protocol.ID) bool { return id == l.ID })
	if s.answered {
		return
	}
	s.Unsure, s.Mourned = s.Unsure || a.Unsure, s.Mourned || a.Mourned
	for _, path := range a.Paths {
		// The flood took the quickest way, which need not be the shortest.
		for i := len(path) - 1; i > 0; i-- {
			if _, linked := r.links.Get(path[i]); linked {
				path = path[i:]
				break
			}
		}
		known := slices.ContainsFunc(s.Paths, func(other []protocol.ID) bool { return frame.Last(other) == frame.Last(path) })
		if !known && len(s.Paths) < maxMatches && len(path) < frame.MaxPath {
			s.Paths = append(s.Paths, append([]protocol.ID{r.Self.ID}, path...))
		}
	}
	r.conclude(s)
}

// conclude answers once everyone has. A peer ID is unique, so the search for
// one need not wait for the rest.
func (r *Searcher) conclude(s *search) {
	if i := slices.IndexFunc(s.Paths, func(p []protocol.ID) bool { return string(frame.Last(p)) == s.query }); i >= 0 {
		s.Paths = s.Paths[i : i+1]
	} else if len(s.awaited) > 0 {
		return
	}
	if s.answered {
		return
	}
	s.answered = true
	if s.parent == "" {
		r.OnResult(s.Found)
	} else if l, ok := r.links.Get(s.parent); ok {
		l.Next().Founds = append(l.Next().Founds, s.Found)
	}
}

// LinkDown stops every search from waiting for a neighbour.
func (r *Searcher) LinkDown(id protocol.ID) {
	for _, s := range slices.Clone(r.searches) {
		if i := slices.Index(s.awaited, id); i >= 0 {
			s.awaited, s.Unsure = slices.Delete(s.awaited, i, i+1), true
			r.conclude(s)
		}
	}
}

// Tick gives up on the searches that have taken too long.
func (r *Searcher) Tick() {
	for len(r.searches) > 0 && r.timer.Due(r.searches[0].expires) {
		s := r.dropOldest()
		s.awaited, s.Unsure = nil, true
		r.conclude(s)
	}
}

func (r *Searcher) dropOldest() *search {
	s := r.searches[0]
	r.searches[0], r.searches = nil, r.searches[1:]
	delete(r.byTicket, s.Ticket)
	return s
}
