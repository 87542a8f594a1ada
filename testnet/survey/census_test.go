package survey

import (
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func TestOnlyMembersThatMayBeAliveFailTheCheck(t *testing.T) {
	for _, c := range []struct {
		status               overlay.MemberStatus
		cause                string
		unreachable, pending bool
	}{
		{status: overlay.Left},
		{status: overlay.Failed, cause: overlay.CauseCrash},
		{status: overlay.Failed, cause: overlay.CauseSilence, unreachable: true},
		{status: overlay.Failed, cause: overlay.CauseUnreachable, unreachable: true},
		{status: overlay.Alive, pending: true},
	} {
		s := FromCensus(daemon.Census{
			Nodes: []overlay.Status{{ID: "A", Name: "a", Protocol: "forgiving-graph", Settled: true}},
			List: &daemon.MemberList{Complete: true, Members: []daemon.Member{
				{ID: "A", Name: "a", Status: overlay.Alive},
				{ID: "B", Name: "b", Status: c.status, Cause: c.cause, Addrs: []string{"/dns/b/tcp/1"}},
			}},
		})
		broken := s.Judge().Violations
		if failed := len(broken) == 1 && strings.Contains(broken[0].Detail, "split: b;"); failed != c.unreachable || (s.Pending() != "") != c.pending {
			t.Errorf("with b %s %s, the violations are %v, and pending is %q", c.status, c.cause, broken, s.Pending())
		}
		if addrs := s.Graph().Addrs["B"]; (c.unreachable || c.pending) && !slices.Equal(addrs, []string{"/dns/b/tcp/1/p2p/B"}) {
			t.Errorf("with b %s %s, its addresses are %v", c.status, c.cause, addrs)
		}
	}
}
