package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/local/internal/process"
	"github.com/healnode/healnode/testnet/survey"
)

// Newcomer describes a node to add.
type Newcomer struct {
	// Name is made up if it is empty.
	Name string
	// Neighbors are the far ends of its base edges. Without any, it joins through
	// Entry, or else the first running node, and picks Degree base edges itself.
	Neighbors []string
	Entry     string
	// Degree is the daemon's default if it is 0.
	Degree int
}

// Add starts one more node, and waits for the overlay to settle.
func (t *Testnet) Add(ctx context.Context, n Newcomer) (Change, error) {
	return t.change(ctx, func(r *record) (plan, error) {
		m, neighbors, err := r.welcome(n)
		if err != nil {
			return plan{}, err
		}
		edges := len(r.Edges)
		if err := t.enrol(r, m); err != nil {
			return plan{}, err
		}
		for _, neighbor := range neighbors {
			r.Edges = append(r.Edges, [2]string{m.Name, neighbor.Name})
		}
		added := r.named(m.Name)
		return plan{[]*member{added}, false, func() error {
			err := t.launch(ctx, r, []*member{added})
			if err != nil && added.Process.State() == process.Dead {
				// It never came up, so its edges are no part of the base graph.
				r.Members, r.Edges = r.Members[:len(r.Members)-1], r.Edges[:edges]
				return errors.Join(err, r.write(t.dir), os.RemoveAll(t.nodeDir(m.Name)))
			}
			return err
		}}, nil
	})
}

// welcome checks a newcomer against the testnet, and fills in its defaults.
func (r *record) welcome(n Newcomer) (m member, neighbors []*member, err error) {
	m = member{Name: n.Name, Degree: n.Degree}
	for i := 1; m.Name == ""; i++ {
		if name := fmt.Sprintf("new%d", i); r.named(name) == nil {
			m.Name = name
		}
	}
	m.ID = m.Name

	switch {
	case n.Degree < 0:
		return m, nil, refuse("a node cannot pick %d base edges; give a --degree of 1 or more", n.Degree)
	case len(n.Neighbors) > 0 && (n.Entry != "" || n.Degree > 0):
		return m, nil, refuse("a node either has named neighbours or picks its own; leave out the names, or --join and --degree")
	case len(n.Neighbors) > 0:
		neighbors, err = r.findIn(n.Neighbors, "link to", process.Running)
		return m, neighbors, err
	case n.Entry != "":
		entry, err := r.findIn([]string{n.Entry}, "join through", process.Running)
		if err != nil {
			return m, nil, err
		}
		m.Entry = entry[0].Name
	default:
		i := slices.IndexFunc(r.Members, member.running)
		if i < 0 {
			return m, nil, refuse(`no node is running to join through; bring one back with "healnode testnet restart NODE"`)
		}
		m.Entry = r.Members[i].Name
	}
	return m, nil, nil
}

// learnChoices records the base edges that nodes have picked for themselves,
// from a survey that has settled.
func (r *record) learnChoices(s survey.Survey) {
	names := s.Names()
	for _, link := range s.Graph().Links {
		a, b := r.named(names[link.Ends[0]]), r.named(names[link.Ends[1]])
		if a == nil || b == nil || !link.Is(overlay.Base) {
			continue
		}
		known := slices.Contains(r.Edges, [2]string{a.Name, b.Name}) || slices.Contains(r.Edges, [2]string{b.Name, a.Name})
		if !known && (a.Entry != "" || b.Entry != "") {
			r.Edges = append(r.Edges, [2]string{b.Name, a.Name})
		}
	}
	for i := range r.Members {
		m := &r.Members[i]
		if slices.ContainsFunc(r.Edges, func(edge [2]string) bool { return edge[0] == m.Name }) {
			m.Entry, m.Degree = "", 0
		}
	}
}
