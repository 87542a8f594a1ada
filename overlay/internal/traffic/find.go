package traffic

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

// finder runs searches for a node. A search is an echo over the links: it comes
// back from every node, so "there is no such node" is an answer and not a guess.
type finder struct {
	// searches are in order of arrival, and so of expiry.
	searches []*search
	byTicket map[ticket]*search
}

type search struct {
	found
	query string
	// parent is the neighbour to answer, or "" at the origin.
	parent   protocol.ID
	awaited  []protocol.ID
	answered bool
	expires  time.Duration
}

func (e *Engine) onFind(l *link, q find) {
	s := e.finder.byTicket[q.ticket]
	switch {
	case s != nil && slices.Contains(s.awaited, l.id):
		// Two that ask each other have both been reached, and need say no more.
		e.onFound(l, found{ticket: q.ticket})
	case s != nil || q.origin == e.self() || !e.startSearch(q, l.id, l.id):
		l.out().founds = append(l.out().founds, found{ticket: q.ticket, unsure: s == nil})
		e.touch(l)
	}
}

// startSearch passes q to every neighbour but skip.
func (e *Engine) startSearch(q find, parent, skip protocol.ID) bool {
	if len(e.finder.searches) == maxFinds {
		// One that is answered is kept only to turn away late copies.
		if !e.finder.searches[0].answered {
			return false
		}
		e.dropOldestSearch()
	}
	s := &search{query: q.query, parent: parent, expires: e.after(2 * e.Silence)}
	s.found = found{ticket: q.ticket, unsure: e.env.Repairing(), mourned: e.env.Mourns(q.query)}
	if e.finder.byTicket == nil {
		e.finder.byTicket = map[ticket]*search{}
	}
	e.finder.searches, e.finder.byTicket[q.ticket] = append(e.finder.searches, s), s

	if q.query == string(e.ID) || q.query == e.Name {
		s.paths = [][]protocol.ID{{e.ID}}
	}
	for _, l := range e.links.Values() {
		if l.id != skip && q.query != string(e.ID) {
			s.awaited, l.out().finds = append(s.awaited, l.id), append(l.out().finds, q)
			e.touch(l)
		}
	}
	e.conclude(s)
	return true
}

func (e *Engine) onFound(l *link, a found) {
	s := e.finder.byTicket[a.ticket]
	if s == nil || !slices.Contains(s.awaited, l.id) {
		return
	}
	s.awaited = slices.DeleteFunc(s.awaited, func(id protocol.ID) bool { return id == l.id })
	if s.answered {
		return
	}
	s.unsure, s.mourned = s.unsure || a.unsure, s.mourned || a.mourned
	for _, path := range a.paths {
		// The flood took the quickest way, which need not be the shortest.
		for i := len(path) - 1; i > 0; i-- {
			if _, linked := e.links.Get(path[i]); linked {
				path = path[i:]
				break
			}
		}
		known := slices.ContainsFunc(s.paths, func(other []protocol.ID) bool { return last(other) == last(path) })
		if !known && len(s.paths) < maxMatches && len(path) < maxPath {
			s.paths = append(s.paths, append([]protocol.ID{e.ID}, path...))
		}
	}
	e.conclude(s)
}

func last(path []protocol.ID) protocol.ID { return path[len(path)-1] }

// conclude answers once everyone has. A peer ID is unique, so the search for
// one need not wait for the rest.
func (e *Engine) conclude(s *search) {
	if i := slices.IndexFunc(s.paths, func(p []protocol.ID) bool { return string(last(p)) == s.query }); i >= 0 {
		s.paths = s.paths[i : i+1]
	} else if len(s.awaited) > 0 {
		return
	}
	if s.answered {
		return
	}
	s.answered = true
	if s.parent == "" {
		e.onSearched(s.found)
	} else if l, ok := e.links.Get(s.parent); ok {
		l.out().founds = append(l.out().founds, s.found)
		e.touch(l)
	}
}

// findsLose stops every search from waiting for a neighbour.
func (e *Engine) findsLose(id protocol.ID) {
	for _, s := range slices.Clone(e.finder.searches) {
		if i := slices.Index(s.awaited, id); i >= 0 {
			s.awaited, s.unsure = slices.Delete(s.awaited, i, i+1), true
			e.conclude(s)
		}
	}
}

func (e *Engine) tickFinds() {
	for len(e.finder.searches) > 0 && e.due(e.finder.searches[0].expires) {
		s := e.dropOldestSearch()
		s.awaited, s.unsure = nil, true
		e.conclude(s)
	}
}

func (e *Engine) dropOldestSearch() *search {
	s := e.finder.searches[0]
	e.finder.searches[0], e.finder.searches = nil, e.finder.searches[1:]
	delete(e.finder.byTicket, s.ticket)
	return s
}
