package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
)

func TestSIGHUPReloadsTagsAndKeepsThoseSetAtRunTime(t *testing.T) {
	t.Parallel()
	a := startService(t, "a", `tag = ["role=web", "zone=a", "old=1"]`)
	b := startService(t, "b", fmt.Sprintf("peer = %q", a.listen))
	seenByB := func(want string) {
		t.Helper()
		await(t, func() error {
			if got := fmt.Sprint(report[daemon.MemberList](t, 0, "members", "--api", b.api).Members[0].Tags); got != want {
				return fmt.Errorf("b sees %s, want %s", got, want)
			}
			return nil
		})
	}
	healnode(t, 0, "tags", "set", "role=draining", "zone=b", "--api", a.api)
	seenByB("map[old:1 role:draining zone:b]")

	status, _ := a.reload(`tag = ["role=` + strings.Repeat("x", 9000) + `"]`)
	wantText(t, status, "reload failed")
	if _, logged := a.reload(`tag = {role = "web", zone = "c", new = "x, y"}`); strings.Contains(logged, "WARN") {
		t.Errorf("the reload logged:\n%s", logged)
	}
	seenByB("map[new:x, y role:draining zone:c]")
}
