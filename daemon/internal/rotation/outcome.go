package rotation

import (
	"errors"
	"slices"

	"github.com/healnode/healnode/daemon/internal/lists"
)

var (
	errDied = errors.New("it went down before it got the key")
	errLate = errors.New("it came up during the rotation, and did not get the key")
)

// Outcome is how a rotation left the members that it did not exclude.
type Outcome struct {
	// Moved accept only the new key.
	Moved []Member
	// Pending went down after they had stored it, and finish when they are back.
	Pending []Member
	// Stranded lack it.
	Stranded []Standing
}

func (r *run) outcome() (o Outcome) {
	for _, m := range r.followers {
		switch r.reached[m.ID] {
		case Drop:
			o.Moved = append(o.Moved, m)
		case Ask:
			o.Stranded = append(o.Stranded, Standing{Member: m, Err: errDied})
		default:
			o.Pending = append(o.Pending, m)
		}
	}
	others := slices.Concat(r.plan.Stranded, lists.Map(r.missed, func(m Member) Standing { return Standing{Member: m, Err: errLate} }))
	for _, s := range others {
		if !r.follows(s.ID) && !slices.ContainsFunc(o.Stranded, func(listed Standing) bool { return listed.ID == s.ID }) {
			o.Stranded = append(o.Stranded, s)
		}
	}
	return o
}
