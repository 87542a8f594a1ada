package sim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// withMembers returns a settled overlay in which all but the mute nodes keep a list.
func withMembers(tb testing.TB, spec string, mute ...int) *world.World {
	tb.Helper()
	g, err := topology.Load(spec, 1)
	if err != nil {
		tb.Fatal(err)
	}
	cfg := Setup{Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: 1}.worldConfig()
	cfg.Node.Members = true
	cfg.Without = func(node int) []protocol.Feature {
		if slices.Contains(mute, node) {
			return []protocol.Feature{"members"}
		}
		return nil
	}
	w, err := build(cfg, g)
	if err != nil {
		tb.Fatal(err)
	}
	w.RunFor(time.Second)
	return w
}

func TestTheListGivesShortestRoutesWithNoFloodAndKnowsTheDead(t *testing.T) {
	w := withMembers(t, "ring:12")
	w.Kill(3, world.Crash)
	w.RunFor(time.Second)

	var answers []overlay.Answer
	w.OnAnswer = func(a overlay.Answer) { answers = append(answers, a) }
	path := []int{0, 1, 2, 4, 5}
	w.OnMessage = func(_, to int, m overlay.Message) {
		if strings.HasPrefix(m.String(), "traffic") && !slices.Contains(path, to) {
			t.Errorf("%s was sent %s", world.ID(to), m)
		}
	}
	w.Ask(0, overlay.Post{To: "n3", Topic: "t"})
	if len(answers) != 1 || !errors.Is(answers[0].Err, overlay.ErrDead) {
		t.Fatalf("a send to the dead was at once answered with %+v", answers)
	}
	w.Ask(0, overlay.Trace{To: "n5"})
	if w.RunFor(time.Second); len(answers) != 2 || len(answers[1].Hops) != len(path)-1 {
		t.Errorf("the trace was answered with %+v", answers[1:])
	}
}

func TestANodeWithoutAListIsListedAndMakesTheListIncomplete(t *testing.T) {
	w := withMembers(t, "ring:6", 3)
	results := map[protocol.ID]overlay.QueryResult{}
	w.OnAnswer = func(overlay.Answer) {}
	w.OnReply = func(r overlay.Reply) { results[r.From] = r.Result }
	w.Ask(2, overlay.Query{Name: "ping"}) // the way to n4 is not the shortest
	w.RunFor(time.Second)
	want := "map[n0:answered n1:answered n2:answered n3:no-handler n4:answered n5:answered]"
	if _, complete := w.Node(0).Members(); complete || fmt.Sprint(results) != want {
		t.Errorf("complete is %t, and the query gave %v", complete, results)
	}

	w.Kill(3, world.Crash)
	w.RunFor(time.Second)
	if list, complete := w.Node(0).Members(); !complete || list[3].Status != overlay.Failed || list[3].Cause != overlay.CauseCrash {
		t.Errorf("complete is %t, with %+v", complete, list[3])
	}
}

// In this seed a reply searches for its asker between the verdict on a silent node and
// the repair, and finds nobody.
func TestAReplyOutlastsASearchThatFallsIntoARepair(t *testing.T) {
	p, err := protocols.Lookup("dash")
	if err != nil {
		t.Fatal(err)
	}
	mustPassFaults(t, p, 251, 1)
}

func TestAQueryCarriesAMebibyteEachWay(t *testing.T) {
	w := withMembers(t, "ring:4")
	var errs []error
	answered := 0
	w.OnAnswer = func(a overlay.Answer) { errs = append(errs, a.Err) }
	w.OnReply = func(r overlay.Reply) {
		if r.Result == overlay.QueryAnswered && len(r.Data) == overlay.MaxMessage {
			answered++
		}
	}
	w.Ask(0, overlay.Query{Name: "echo", Payload: make([]byte, overlay.MaxMessage+1)})
	w.Ask(0, overlay.Query{Name: "echo", Payload: make([]byte, overlay.MaxMessage)})
	if w.RunFor(5 * time.Second); answered != 4 || len(errs) != 2 || !errors.Is(errs[0], overlay.ErrTooLarge) || errs[1] != nil {
		t.Errorf("%d answers, and the queries ended with %v", answered, errs)
	}
}

// BenchmarkMembersAtADeath counts the bytes of the member list that one crash costs each
// node, as if signatures had Ed25519's 64 bytes and peer IDs 52.
func BenchmarkMembersAtADeath(b *testing.B) {
	const unsimulated = 64 - 4 + 52 - 4 // for each record
	for _, size := range []int{32, 200, 1000} {
		w := withMembers(b, fmt.Sprintf("ba:%d:2", size))
		byDegree := w.In(world.Running)
		slices.SortStableFunc(byDegree, func(x, y int) int { return len(w.Status(x).Links) - len(w.Status(y).Links) })
		for i, victim := range []int{byDegree[size/2], byDegree[size-1]} {
			bytes, degree := 0, len(w.Status(victim).Links)
			w.OnMessage = func(_, _ int, m overlay.Message) {
				var records int
				if _, err := fmt.Sscanf(m.String(), "members: %d records", &records); err == nil {
					bytes += len(overlay.Encode(m)) + records*unsimulated
				}
			}
			w.Kill(victim, world.Crash)
			w.RunFor(2 * time.Second)
			b.Run(fmt.Sprintf("%d/%s", size, []string{"median", "hub"}[i]), func(b *testing.B) {
				b.ReportMetric(float64(bytes)/float64(size), "B/node")
				b.ReportMetric(float64(degree), "links")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
