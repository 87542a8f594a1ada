package daemon

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
)

func wantFinding(t *testing.T, findings []Finding, level Level, parts ...string) {
	t.Helper()
	if !slices.ContainsFunc(findings, func(f Finding) bool {
		return f.Level == level && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(f.Text, part) })
	}) {
		t.Errorf("no %s with %q among:\n%s", level, parts, strings.Join(lists.Map(findings, func(f Finding) string { return fmt.Sprint(f) }), "\n"))
	}
}

func (s *site) diagnose() []Finding {
	s.t.Helper()
	findings, err := s.Diagnose(s.t.Context())
	must(s.t, err)
	return findings
}

func TestDoctorNamesEachCause(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	running := func(change func(*Config)) string {
		return newSite(t, "b").with(keyed(t, "c")).with(change).start().addr()
	}
	frozen, other := loopback.FreeAddr(t), loopback.FreeAddr(t)
	loopback.Freeze(t, frozen)
	loopback.Serve(t, other, func(conn net.Conn) { _, _ = io.WriteString(conn, strings.Repeat("220 a mail server\r\n", 4)) })
	fit := newSite(t, "fit").with(keyed(t, "c")).start()
	pinned, _, _ := strings.Cut(fit.status().Addrs[0], "/p2p/")
	stranger, err := Identity(t.TempDir())
	must(t, err)

	causes := map[string]string{
		loopback.FreeAddr(t):   "nothing listens there",
		"absent.test:7420":     "does not resolve",
		frozen:                 "says nothing",
		other:                  "another program than healnode",
		running(keyed(t, "d")): "wrong key: that node has another",
		running(func(c *Config) { c.KeyFile = "" }):      "wrong key: that node has none",
		running(func(c *Config) { c.Network = "far" }):   `b is in "far", this node is in "default"`,
		running(func(c *Config) { c.Protocol = "dash" }): `b runs "dash", this node runs "forgiving-graph"`,
	}
	a := newSite(t, "a", fit).with(keyed(t, "c")).with(withAPI)
	for addr := range causes {
		a.cfg.Peers = append(a.cfg.Peers, addr)
	}
	judge := func(findings []Finding, err error) {
		t.Helper()
		must(t, err)
		wantFinding(t, findings, Fine, "fit answers at "+fit.addr())
		wantFinding(t, findings, Problem, fit.addr(), "wrong identity")
		for addr, cause := range causes {
			wantFinding(t, findings, Problem, addr+": ", cause)
		}
	}
	judge(Diagnose(t.Context(), a.cfg, pinned+"/p2p/"+string(stranger)))
	fit.neverLogged("link-up")
	judge(NewClient(a.start().API()).Diagnose(t.Context(), pinned+"/p2p/"+string(stranger)))
}

func TestDoctorSaysThatAKeyIsMissing(t *testing.T) {
	t.Parallel()
	findings, err := Diagnose(t.Context(), newSite(t, "a", newSite(t, "b").with(keyed(t, "c")).start()).cfg)
	must(t, err)
	wantFinding(t, findings, Problem, "that node has one, and this one has none")
}

func TestDoctorFindsAnAdvertisedAddressThatPeersCannotDial(t *testing.T) {
	t.Parallel()
	wrong := loopback.FreeAddr(t)
	a := newSite(t, "a").with(func(c *Config) { c.Advertise = []string{wrong} }).start()
	b := newSite(t, "b", a).with(declining).start()
	a.settles("b:base")
	wantFinding(t, a.diagnose(), Problem, "b cannot dial this node at its advertised address "+wrong, "nothing listens", "--advertise")
	wantFinding(t, b.diagnose(), Problem, "cannot dial what a advertises", wrong)

	// Only the helper's view counts: this name resolves at c, and nowhere else.
	c := newSite(t, "c", b)
	_, port, _ := net.SplitHostPort(c.addr())
	c.cfg.Resolver.(*loopback.Resolver).Point("c.test", c.addr())
	c.cfg.Advertise = []string{"c.test:" + port, c.addr()}
	findings := c.start().diagnose()
	wantFinding(t, findings, Warning, "b cannot dial this node at c.test", "can elsewhere")
	wantFinding(t, findings, Fine, "b can dial this node at "+c.addr())
}

func TestDoctorFindsNothingInAHealthyOverlayAndChangesNothing(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	findings := b.diagnose()
	wantFinding(t, findings, Fine, "linked to a, c")
	wantFinding(t, findings, Fine, "c can dial this node")
	if i := slices.IndexFunc(findings, func(f Finding) bool { return f.Level != Fine }); i >= 0 {
		t.Errorf("found %+v", findings[i])
	}
	a.settles("b:base")
	b.neverLogged("link-down")

	c.crash()
	b.settles("a:base")
	wantFinding(t, b.diagnose(), Warning, "c is dead", `gone for good, run "healnode retire 12D3`)
}

func TestDoctorDoesNotAdviseRetireWithoutAMemberList(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).with(func(c *Config) { c.NoMembers = true }).start()
	b.settles("a:base")
	a.crash()
	b.settles("")
	wantFinding(t, b.diagnose(), Warning, "a is dead", `run "healnode peers remove 12D3`)
}

func TestDoctorTellsWhomTheNodeTurnsAway(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	newSite(t, "b", a).with(func(c *Config) { c.Network = "far" }).start()
	a.logs(1, "peer-refused")
	findings := a.diagnose()
	wantFinding(t, findings, Problem, "b was turned away", "same --network")
	wantFinding(t, findings, Warning, "no peer could be asked")
}

func TestOneWayInIsEnough(t *testing.T) {
	t.Parallel()
	down, up := newSite(t, "down"), newSite(t, "up")
	cfg := newSite(t, "a").joining(1, down, up).cfg
	for _, level := range []Level{Problem, Warning} {
		if level == Warning {
			up.start()
		}
		findings, err := Diagnose(t.Context(), cfg)
		must(t, err)
		wantFinding(t, findings, level, down.addr(), "nothing listens")
	}
}
