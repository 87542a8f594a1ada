package daemon

import (
	"errors"
	"testing"

	"github.com/healnode/healnode/overlay"
)

func TestARemovalFailsAtTheClientAsItDoesAtTheNode(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	surround(a)
	for peer, want := range map[string]error{
		"twin": overlay.ErrAmbiguous, "nobody": overlay.ErrNoEdge, "": ErrInvalid, string(a.status().Links[0].ID): overlay.ErrOnlyPath,
	} {
		local, remote := a.RemovePeer(t.Context(), peer), NewClient(a.API()).RemovePeer(t.Context(), peer)
		if !errors.Is(local, want) || !errors.Is(remote, want) {
			t.Errorf("%q: the node says %v and the client %v, want %v", peer, local, remote, want)
		}
	}
}
