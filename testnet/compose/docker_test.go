package compose

import (
	"encoding/json"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

func load(t testing.TB, spec string) *topology.Graph {
	g, err := topology.Load(spec, 1)
	must(t, err)
	return g
}

// upAsCheckedIn takes another protocol from HEALNODE_TEST_PROTOCOL.
func upAsCheckedIn(t testing.TB) *testnet {
	needDocker(t)
	g, file := load(t, "ba:12:2"), "docker-compose.yml"
	if protocol := os.Getenv("HEALNODE_TEST_PROTOCOL"); protocol != "" {
		file = generated(t, g, protocol)
	}
	return up(t, composeTools()[0], file, g)
}

func wantBaseGraph(t testing.TB, s survey.Survey) {
	t.Helper()
	if s.Nodes[0].Protocol != "forgiving-graph" {
		return // the others do not promise it
	}
	if report := check.Judge(s.Snapshot(), check.Options{Exact: true}); len(report.Violations) > 0 {
		t.Errorf("the repairs are not undone: %+v", report)
	}
}

func TestTheTestnetHealsEveryHarmAndUndoesIt(t *testing.T) {
	net := upAsCheckedIn(t)
	network := net.project + "_overlay"
	address := func(node string) netip.Addr {
		return netip.MustParseAddr(net.docker("inspect", "--format", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", node))
	}
	before := map[string]netip.Addr{}
	for node := range net.peers {
		before[node] = address(node)
	}

	net.lose("kill", "node1")
	net.awaitDeliveries()
	net.lose("kill", "node4", "node5", "node6")
	net.lose("pause", "node7")
	net.lose("network disconnect "+network, "node8")
	net.lose("stop", "node2")

	// Docker hands out the lowest free address. Of the nodes that are gone, the
	// one that had the highest comes back first, and so takes another's.
	returning := []string{"node1", "node2", "node4", "node5", "node6", "node8"}
	slices.SortFunc(returning, func(a, b string) int { return before[b].Compare(before[a]) })
	for _, node := range returning {
		if node == "node8" {
			net.regain("network connect "+network, node)
		} else {
			net.regain("start", node)
		}
	}
	net.regain("unpause", "node7")
	wantBaseGraph(t, net.check())
	if first := returning[0]; address(first) == before[first] {
		t.Errorf("%s has come back at its old address", first)
	}

	if out := net.docker("exec", "node12", "healnode", "trace", string(net.peers["node3"])); !strings.Contains(out, "node3") {
		t.Errorf("the route to node3 is:\n%s", out)
	}
	wantConfined(t, net)
}

func wantConfined(t *testing.T, net *testnet) {
	if !strings.HasPrefix(net.page, "127.0.0.1:") || strings.Contains(net.page, "\n") {
		t.Errorf("the page is published at %s", net.page)
	}
	var containers []struct {
		Name   string
		Mounts []json.RawMessage
		Config struct{ User string }
		State  struct{ Health struct{ Status string } }
	}
	for deadline := time.Now().Add(patience); len(containers) == 0 || containers[0].State.Health.Status != "healthy"; time.Sleep(100 * time.Millisecond) {
		must(t, json.Unmarshal([]byte(net.docker("inspect", "node12", "watch")), &containers))
		if time.Now().After(deadline) {
			t.Fatalf("the health check does not pass: %+v", containers)
		}
	}
	for _, c := range containers {
		if c.Config.User != "65532:65532" || len(c.Mounts) > 0 {
			t.Errorf("%s runs as %q with the mounts %s", c.Name, c.Config.User, c.Mounts)
		}
	}
	var size int
	must(t, json.Unmarshal([]byte(net.docker("image", "inspect", "--format", "{{.Size}}", image)), &size))
	if size >= 40e6 {
		t.Errorf("the image takes %d bytes", size)
	}
}

// These take turns with Compose's two commands, where both are installed.
func TestTheOtherProtocolsHealInContainers(t *testing.T) {
	needDocker(t)
	for i, protocol := range []string{"forgiving-tree", "dash", "sdash"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			g := load(t, "star:5")
			net := up(t, composeTools()[(i+1)%len(composeTools())], generated(t, g, protocol), g)
			net.lose("kill", "node1")
			net.regain("start", "node1")
			if got := net.check().Nodes[0].Protocol; got != protocol {
				t.Errorf("the nodes run %s", got)
			}
		})
	}
}

// Limits of libp2p that spare loopback show only with many nodes in one subnet.
func TestALargeTopologyInContainers(t *testing.T) {
	spec := os.Getenv("HEALNODE_TEST_TOPOLOGY")
	if spec == "" {
		t.Skip("this takes minutes; name a topology in HEALNODE_TEST_TOPOLOGY")
	}
	needDocker(t)
	g := load(t, spec)
	all := services(g, nil)
	slices.SortStableFunc(all, func(a, b service) int { return b.Degree - a.Degree })
	var hubs []string
	for _, s := range all[:len(all)/4+1] {
		hubs = append(hubs, s.Name)
	}

	net := up(t, composeTools()[0], generated(t, g, "forgiving-graph"), g)
	net.lose("kill", hubs[0])
	if len(hubs) > 1 {
		net.lose("kill", hubs[1:]...)
	}
	net.regain("start", hubs...)
	wantBaseGraph(t, net.check())
}

// BenchmarkKillToRepaired kills each node in turn, and starts it again. It
// reports the time from just before "docker kill" is run to the last event of
// the repair, and the part of that which follows the repair's first event.
func BenchmarkKillToRepaired(b *testing.B) {
	net := upAsCheckedIn(b)
	var whole, part []float64
	for i := 0; b.Loop(); i++ {
		victim := serviceName(i % len(net.graph.Nodes))
		began := time.Now()
		net.docker("kill", victim)
		net.gone[victim] = true
		// Asking the containers would take the CPU from the repair.
		net.awaitView()
		net.check()

		// Containers share the host's clock.
		var first, last time.Time
		for _, r := range net.awaitView().Repairs {
			if r.Time.After(began) {
				if last = r.Time.Add(time.Duration(r.Ms * 1e6)); first.IsZero() {
					first = r.Time
				}
			}
		}
		if first.IsZero() {
			b.Fatalf("the timeline has no repair for %s", victim)
		}
		whole, part = append(whole, last.Sub(began).Seconds()*1000), append(part, last.Sub(first).Seconds()*1000)
		net.regain("start", victim)
		net.check()
	}
	slices.Sort(whole)
	slices.Sort(part)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(whole[len(whole)/2], "median-ms")
	b.ReportMetric(whole[len(whole)-1], "max-ms")
	b.ReportMetric(part[len(part)/2], "median-after-first-event-ms")
}
