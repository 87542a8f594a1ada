package survey

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
)

func TestEveryExportHasReachabilityAndRelays(t *testing.T) {
	g := FromStatuses([]overlay.Status{
		{ID: "a", Reachability: overlay.Private, Links: []overlay.LinkStatus{
			{ID: "b", State: overlay.Up, Via: "r"}, {ID: "c", State: overlay.Broken, NoRelay: true},
		}},
	}).Graph()
	var out strings.Builder
	if err := errors.Join(g.WriteDOT(&out), g.WriteGraphML(&out), json.NewEncoder(&out).Encode(g)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"reachability"="private"`, `via="r"`, `no_relay="true"`,
		`for="node" attr.name="reachability"`, `for="edge" attr.name="via"`, `for="edge" attr.name="no_relay"`,
		`"reachability":"private"`, `"via":"r"`, `"no_relay":true`,
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %s in:\n%s", want, &out)
		}
	}
}
