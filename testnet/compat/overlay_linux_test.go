package compat

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

var releasedProtocols = []string{"forgiving-graph", "forgiving-tree", "dash", "sdash"}

// twoHubs is a tree, so only healing can keep it whole. Each hub has neighbours of
// both versions, once those whose names start with "new" have been upgraded.
const twoHubs = `
old-hub new-hub
old-hub old-1
old-hub old-2
old-hub new-1
new-hub new-2
new-hub new-3
new-hub old-3
`

// mixed is a testnet whose program is a symbolic link, so each node runs the
// version that was installed at its last start.
type mixed struct {
	*local.Testnet
	t       *testing.T
	program string
}

func upMixed(t *testing.T, v version, edges string, flags ...string) *mixed {
	t.Helper()
	dir := t.TempDir()
	m, file := &mixed{t: t, program: filepath.Join(dir, "healnode")}, filepath.Join(dir, "edges.txt")
	must(t, os.WriteFile(file, []byte(edges), 0o600))
	g, err := topology.Load(file, 1)
	must(t, err)
	m.install(v)
	m.Testnet, err = local.Up(t.Context(), g, local.Options{Dir: filepath.Join(dir, "testnet"), Binary: m.program, Flags: flags, Tied: true})
	must(t, err)
	t.Cleanup(func() { down(t, m.Testnet) })
	m.awaitPromises()
	return m
}

// down shows the end of each log if the test has failed.
func down(t *testing.T, net *local.Testnet) {
	if nodes, _ := net.Nodes(); t.Failed() {
		for _, node := range nodes {
			log, _ := os.ReadFile(node.Log)
			t.Logf("the log of %s ends:\n%s", node.Name, log[max(0, len(log)-1500):])
		}
	}
	must(t, net.Down())
}

func (m *mixed) install(v version) {
	_ = os.Remove(m.program)
	must(m.t, os.Symlink(v.binary, m.program))
}

func nodeOf(t *testing.T, net *local.Testnet, name string) local.Node {
	t.Helper()
	nodes, err := net.Nodes()
	must(t, err)
	return nodes[slices.IndexFunc(nodes, func(n local.Node) bool { return n.Name == name })]
}

func wantRunning(t *testing.T, node local.Node, v version) {
	t.Helper()
	running, err := os.Stat(fmt.Sprintf("/proc/%d/exe", node.PID))
	must(t, err)
	if built, err := os.Stat(v.binary); err != nil || !os.SameFile(running, built) {
		t.Fatalf("%s does not run the %s version: %v", node.Name, v.name, err)
	}
}

// restart starts a node as version v. One that runs leaves first, as in an upgrade.
func (m *mixed) restart(v version, name string) {
	m.t.Helper()
	if node := nodeOf(m.t, m.Testnet, name); node.State == local.Running {
		must(m.t, daemon.NewClient(node.API).Leave(m.t.Context()))
		await(m.t, func() error {
			if nodeOf(m.t, m.Testnet, name).State != local.Dead {
				return fmt.Errorf("%s has not left", name)
			}
			return nil
		})
		m.awaitPromises()
	}
	m.install(v)
	_, err := m.Restart(m.t.Context(), name)
	must(m.t, err)
	wantRunning(m.t, nodeOf(m.t, m.Testnet, name), v)
	m.awaitPromises()
}

func (m *mixed) awaitPromises() (settled survey.Survey) {
	m.t.Helper()
	await(m.t, func() (err error) {
		if settled, err = m.Settle(m.t.Context()); err != nil {
			return err
		}
		if report := settled.Judge(); len(report.Violations) > 0 || report.Components != 1 {
			return fmt.Errorf("the overlay is in %d pieces, and breaks %v", report.Components, report.Violations)
		}
		return nil
	})
	return settled
}

// kill wants the repair from the healing protocol. A bridge would hide a repair
// that the two versions failed to make together.
func (m *mixed) kill(name string) {
	m.t.Helper()
	change, err := m.Kill(m.t.Context(), name)
	must(m.t, err)
	if report := change.After.Judge(); len(report.Violations) > 0 || report.Components != 1 || report.Bridges > 0 {
		m.t.Fatalf("without %s there are %d pieces and %d bridges, and these promises are broken: %v",
			name, report.Components, report.Bridges, report.Violations)
	}
}

func (m *mixed) audit(flow *ledger.Flow, survivors int) {
	m.t.Helper()
	count, err := flow.Audit(m.t.Context(), patience)
	must(m.t, err)
	if must(m.t, count.Err()); count.Survivors != survivors || count.Delivered == 0 {
		m.t.Fatalf("want deliveries to %d survivors, got %+v", survivors, count)
	}
}

// awaitMembers waits until a node lists these as alive, and knows whether that is all.
func (m *mixed) awaitMembers(at string, complete bool, alive ...string) {
	m.t.Helper()
	client := daemon.NewClient(nodeOf(m.t, m.Testnet, at).API)
	await(m.t, func() error {
		list, err := client.Members(m.t.Context(), daemon.MemberFilter{})
		if err != nil {
			return err
		}
		for _, name := range alive {
			id := nodeOf(m.t, m.Testnet, name).Peer
			if !slices.ContainsFunc(list.Members, func(member daemon.Member) bool { return member.ID == id && member.Status == "alive" }) {
				return fmt.Errorf("%s does not list %s as alive: %+v", at, name, list)
			}
		}
		if list.Complete != complete {
			return fmt.Errorf("want complete to be %t at %s: %+v", complete, at, list)
		}
		return nil
	})
}

func TestOldAndNewDaemonsHealAndBroadcastThroughARollingUpgrade(t *testing.T) {
	release, current := versions(t)
	for _, protocol := range releasedProtocols {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			net := upMixed(t, release, twoHubs, "--protocol="+protocol)
			flow, err := ledger.Start(t.Context(), net, 50)
			must(t, err)
			defer flow.Stop()

			for _, name := range []string{"new-1", "new-hub", "new-2", "new-3"} {
				net.restart(current, name)
			}
			net.audit(flow, 8)
			net.awaitMembers("new-hub", false, "new-hub", "new-2", "new-3", "old-hub", "old-3")

			// The second repair rewires the links that the first one made.
			net.kill("old-hub")
			net.kill("new-hub")
			net.audit(flow, 6)

			for _, name := range []string{"new-hub", "old-hub", "old-1", "old-2", "old-3"} {
				net.restart(current, name)
			}
			net.audit(flow, 8)
			net.awaitMembers("old-1", true, strings.Fields(twoHubs)...)
			if protocol != "forgiving-graph" {
				return // the others may keep their healing links
			}
			await(t, func() error {
				if s := net.awaitPromises(); len(s.Graph().Links) != len(s.Base) {
					return fmt.Errorf("all are back, and %d links are not the %d base edges", len(s.Graph().Links), len(s.Base))
				}
				return nil
			})
		})
	}
}

func TestTrafficAndCommandsCrossBetweenVersions(t *testing.T) {
	release, current := versions(t)
	// Each version has to relay between two nodes of the other.
	net := upMixed(t, release, "old-1 new-1\nnew-1 old-2\nold-2 new-2\n")
	statusBefore := release.run(t, "status", "--json", "--api", nodeOf(t, net.Testnet, "new-2").API)
	net.restart(current, "new-1")
	net.restart(current, "new-2")

	for _, ends := range [][2]string{{"old-1", "new-2"}, {"new-2", "old-1"}} {
		from, to := daemon.NewClient(nodeOf(t, net.Testnet, ends[0]).API), nodeOf(t, net.Testnet, ends[1])
		events, err := daemon.NewClient(to.API).EventsOf(t.Context(), daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}})
		must(t, err)
		defer events.Close()
		defer time.AfterFunc(patience, func() { _ = events.Close() }).Stop()

		// The longest message takes several windows of flow control.
		data := make([]byte, overlay.MaxMessage)
		_, _ = rand.Read(data)
		must(t, from.Broadcast(t.Context(), "broadcast", data))
		_, err = from.Send(t.Context(), to.Name, "send", data)
		must(t, err)
		for missing := map[string]bool{"broadcast": true, "send": true}; len(missing) > 0; {
			event, err := events.Next()
			must(t, err)
			if event.Payload == nil {
				t.Fatalf("%s got %+v", to.Name, event)
			}
			if bytes.Equal(event.Data, data) {
				delete(missing, event.Topic)
			}
		}
		if hops, err := from.Trace(t.Context(), to.Name); err != nil || len(hops) != 3 {
			t.Errorf("the trace from %s is %v, %v", ends[0], hops, err)
		}
	}

	// During an upgrade, the program on disk and the daemon that runs can differ either way.
	oldAPI, newAPI := nodeOf(t, net.Testnet, "old-1").API, nodeOf(t, net.Testnet, "new-2").API
	for v, api := range map[version]string{release: newAPI, current: oldAPI} {
		for _, args := range [][]string{{"status"}, {"peers"}, {"broadcast", "hello"}, {"send", "old-2", "hello"}, {"trace", "new-1"}} {
			v.run(t, append(args, "--api", api)...)
		}
		if dot := v.run(t, "graph", "--api", api); !containsAll(dot, "old-1", "old-2", "new-1", "new-2") {
			t.Errorf("the %s version's graph lacks a node:\n%s", v.name, dot)
		}
		v.run(t, "check", "--api", api)
	}
	wantKept(t, "status", statusBefore, current.run(t, "status", "--json", "--api", newAPI), "incarnation", "leader")
}

func containsAll(text string, parts ...string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}
