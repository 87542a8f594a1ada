package forgivinggraph

import (
	"fmt"

	"github.com/healnode/healnode/protocol/pb"
)

// A message goes from one place to another within a wave. An openTop has only
// a sender, and an estate has only a body.
type message struct {
	from, to ref
	ballot   ballot
	body     body
}

type body interface {
	fmt.Stringer
	encode(*encoder, *pb.GraphMessage)
}

// A probe draws a place into a wave.
type probe struct {
	id uint64
	// slice holds anchors that the receiver must reach before it answers.
	slice []ref
	named []willName
	// abandoned, if set, asks whether the receiver committed that wave.
	abandoned ballot
}

// An echo answers a probe.
type echo struct {
	id     uint64
	result result
	// skipCount says that nothing the probe led to calls for a count pass. A place
	// that has joined then sends its tokens too.
	skipCount bool
	tokens    *tokens
	// uncommitted answers probe.abandoned.
	uncommitted bool
}

type result = pb.Echo_Result

const (
	seen   = pb.Echo_RESULT_SEEN   // the place was in the wave already
	joined = pb.Echo_RESULT_JOINED // it is now the prober's echo child
	gone   = pb.Echo_RESULT_GONE   // there is no such place
)

// A count asks an echo child for its tokens.
type count struct{}

// tokens is the sum of an echo subtree, with at most one token of each height.
type tokens struct {
	tokens []token
	open   bool
}

// A commit answers tokens, with one fate for each.
type commit struct {
	fates []fate
	top   ref
	open  bool
}

// An adopt tells a kept child its new parent.
type adopt struct{ parent ref }

// An openTop says that its sender is the clean top of an open tree.
type openTop struct{}

func (m *message) String() string {
	if m.to.isZero() {
		return m.body.String()
	}
	return fmt.Sprintf("%s; %d to %d in wave %s", m.body, m.from.number, m.to.number, m.ballot)
}

func (b *probe) String() string  { return fmt.Sprintf("probe %v", b.slice) }
func (*count) String() string    { return "count" }
func (b *tokens) String() string { return fmt.Sprintf("tokens %d, open %t", len(b.tokens), b.open) }
func (b *commit) String() string { return fmt.Sprintf("commit top %s, open %t", b.top, b.open) }
func (b *adopt) String() string  { return "adopt " + b.parent.String() }
func (*openTop) String() string  { return "open-top" }

func (b *echo) String() string {
	text := "echo " + [...]string{"seen", "joined", "gone"}[b.result]
	if b.tokens != nil {
		text += " with " + b.tokens.String()
	}
	return text
}

func (e *estate) String() string {
	text := fmt.Sprintf("open %t", e.open)
	for _, s := range e.places {
		text += fmt.Sprintf(", place %d %s", s.number, &s.role)
	}
	return text
}
