package daemon

import (
	"testing"
)

func TestANewIdentityAtADeadPeersAddressIsWarnedOfOnce(t *testing.T) {
	t.Parallel()
	b := newSite(t, "b").start()
	a := newSite(t, "a", b).start()
	a.settles("b:base")
	dead := "peer=" + string(b.status().ID)
	b.crash()
	b.cfg.DataDir = t.TempDir()

	// Each link to the newcomer is a dial to that address that works.
	for range 2 {
		links := len(a.lines("link-up"))
		b.start()
		_, err := a.AddPeer(t.Context(), b.status().Addrs[0])
		must(t, err)
		a.logs(links+1, "link-up")
		a.logs(len(a.lines("wrong identity", dead))+1, "wrong identity", dead)
		b.crash()
	}
	a.warnsOnce("wrong identity")
}
