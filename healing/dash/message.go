package dash

import (
	"cmp"
	"fmt"

	"github.com/healnode/healnode/protocol"
)

// A component is the ID of a tree of healing links. Where trees merge, the one
// that compares lowest wins.
type component struct {
	// generation is 0 until a repair cannot tell whether it has split a tree. Its
	// part then takes a fresh ID in a later generation, which beats the old one.
	generation uint64
	id         uint64
}

func (c component) compare(other component) int {
	return cmp.Or(cmp.Compare(other.generation, c.generation), cmp.Compare(c.id, other.id))
}

func (c component) String() string { return fmt.Sprintf("%d.%016x", c.generation, c.id) }

// A snapshot is the state of a participant at the moment when its neighbour died.
type snapshot struct {
	initial   uint64
	component component
	delta     int
	// tied says that the lost link was a healing link.
	tied bool
}

// A will is what a repair needs of a dead node's: its base and healing links.
type will struct {
	dead         protocol.Host
	participants []protocol.Host
}

// An ask goes from a coordinator to each participant.
type ask struct {
	number uint64
	dead   []protocol.Host
}

type answer struct {
	number uint64
	// snapshot is nil if the sender has lost no link to any of the dead.
	snapshot *snapshot
	// wills are those of further nodes that died together with them.
	wills []will
}

// An order ends a participant's part in a repair.
type order struct {
	dead, links []protocol.Host
	// component is nil if the participant was not chosen.
	component *component
}

type estate struct{ component component }

func (m *ask) String() string { return fmt.Sprintf("ask %d about %v", m.number, m.dead) }

func (m *answer) String() string {
	if s := m.snapshot; s != nil {
		return fmt.Sprintf("answer %d: delta %d, component %v, tied %t, %d more wills", m.number, s.delta, s.component, s.tied, len(m.wills))
	}
	return fmt.Sprintf("answer %d: no loss", m.number)
}

func (m *order) String() string {
	if m.component == nil {
		return fmt.Sprintf("order for %v: not chosen", m.dead)
	}
	return fmt.Sprintf("order for %v: link to %v, component %v", m.dead, m.links, *m.component)
}

func (m *estate) String() string { return "component " + m.component.String() }
