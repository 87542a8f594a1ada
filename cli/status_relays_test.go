package cli

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func TestStatusAndPeersShowRelays(t *testing.T) {
	s := overlay.Status{
		Reachability: overlay.Private,
		Relay:        &overlay.RelayStatus{Reservations: []protocol.ID{"g", "far"}, Clients: []protocol.ID{"a"}, Circuits: 2},
		Links: []overlay.LinkStatus{
			{ID: "g", Name: "gateway", State: overlay.Up},
			{ID: "a", Name: "laptop", State: overlay.Up, Via: "g"},
			{ID: "b", Name: "remote", State: overlay.Broken, NoRelay: true},
		},
	}
	var out strings.Builder
	if err := errors.Join(describeStatus(&out, s), describePeers(&out, s)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`reachability +private, reached through gateway and far\n`, `relayed links +1\n`, `relaying +2 circuits for 1 client\n`,
		`gateway +up +0`, `laptop +up via gateway`, `remote +broken, no relay`,
	} {
		if !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("no line matches %q:\n%s", want, &out)
		}
	}
}
