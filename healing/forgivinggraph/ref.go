package forgivinggraph

import (
	"cmp"
	"fmt"

	"github.com/healnode/healnode/protocol"
)

// A ref names a place, or one end of a base edge. The place made for a dead
// edge keeps that edge's number, so a ref written before the death finds it.
// The zero ref stands for none.
type ref struct {
	host   protocol.Host
	number uint64
}

func (r ref) isZero() bool { return r.host.IsZero() }

func (r ref) compare(other ref) int {
	return cmp.Or(r.host.Compare(other.host), cmp.Compare(r.number, other.number))
}

func (r ref) String() string {
	if r.isZero() {
		return "-"
	}
	return fmt.Sprintf("%s.%d", r.host, r.number)
}

// A ballot names a wave, and ranks it against any other that it meets.
type ballot struct {
	round     uint64
	initiator ref
}

func (b ballot) beats(other ballot) bool {
	return cmp.Or(cmp.Compare(b.round, other.round), b.initiator.compare(other.initiator)) > 0
}

func (b ballot) String() string { return fmt.Sprintf("%d/%s", b.round, b.initiator) }
