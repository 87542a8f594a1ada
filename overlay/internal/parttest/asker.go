package parttest

import (
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Asker is a Rig that takes inquiries too.
type Asker struct {
	*Rig
	asked map[protocol.ID]inquiry.Done
}

// Ask logs an inquiry, which Report ends.
func (a *Asker) Ask(target dial.Target, done inquiry.Done) {
	if a.asked == nil {
		a.asked = map[protocol.ID]inquiry.Done{}
	}
	a.Logf("ask %s", target.Addrs[0])
	a.asked[protocol.ID(target.Addrs[0])] = done
}

// Report answers the inquiry to a node or, with a nil report, fails it.
func (a *Asker) Report(from protocol.ID, r *wire.Report) {
	a.t.Helper()
	done := a.asked[from]
	delete(a.asked, from)
	switch {
	case done == nil:
		a.t.Fatalf("nothing has asked %s", from)
	case r == nil:
		done(protocol.Host{}, nil)
	default:
		done(Host(from), r)
	}
}
