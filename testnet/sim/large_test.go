package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim/internal/calm"
)

func mustAttack(t testing.TB, name string) attack.Attack {
	t.Helper()
	adversary, err := attack.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return adversary
}

func TestALargeRunKeepsEveryProtocolsPromises(t *testing.T) {
	t.Parallel()
	for _, p := range protocols.All() {
		plan := Plan{Setup: graphSetup(mustLoad(t, "ba:1001:2", 1), 1), Attack: mustAttack(t, "neighbor-of-max"), Deletions: 150, Insertions: 30}
		plan.Protocol = p
		r, err := Run(t.Context(), plan)
		if err != nil || len(r.Violations) > 0 || len(r.Deleted) != 150 || len(r.Inserted) != 30 || !r.StretchSampled || r.MaxStretch <= 1 {
			t.Errorf("%s: %d deleted, %d inserted, stretch %.2f, %v, %v", p.Name, len(r.Deleted), len(r.Inserted), r.MaxStretch, err, r.Violations)
		}
		if p.Name == forgivinggraph.Name && r.Waves != 150 {
			t.Errorf("%d waves for 150 deletions", r.Waves)
		}
	}
}

// idle is the Forgiving Graph, deaf to deaths.
type idle struct{ healing.Healer }

func (idle) Dead(healing.Death) {}

func TestALargeRunStopsAtTheStepThatBreaksAPromise(t *testing.T) {
	t.Parallel()
	plan := Plan{Setup: graphSetup(mustLoad(t, "ring:2000", 1), 1), Attack: mustAttack(t, "random"), Deletions: 20}
	healer := plan.Protocol.New
	plan.Protocol.New = func(env healing.Env, s healing.Settings) healing.Healer { return idle{healer(env, s)} }
	// A ring outlasts one death, and not two.
	r, err := Run(t.Context(), plan)
	if err != nil || len(r.Deleted) != 2 || len(r.Violations) != 1 || r.Violations[0].Promise != "connectivity" {
		t.Errorf("%d deleted, %v, %v", len(r.Deleted), err, r.Violations)
	}
}

// starOf returns a settled star, whose hub is node 0.
func starOf(t testing.TB, leaves int) *calm.World {
	t.Helper()
	g := mustLoad(t, fmt.Sprint("star:", leaves+1), 0)
	c, err := graphSetup(g, 1).newCalm(g)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAHubsDeathCostsInProportionToItsDegree(t *testing.T) {
	t.Parallel()
	cost := func(leaves int) (bytes int, took time.Duration) {
		c := starOf(t, leaves)
		began := c.Now()
		c.OnMessage = func(m overlay.Message) { bytes += len(overlay.Encode(m)) }
		if err := c.Crash(0); err != nil {
			t.Fatal(err)
		}
		took = c.Now() - began
		t.Logf("%d leaves: %d bytes of every kind of message, %v of virtual time", leaves, bytes, took)
		return bytes, took
	}
	fewBytes, fewTime := cost(100)
	if bytes, took := cost(1000); bytes > 20*fewBytes || took > 20*fewTime {
		t.Error("ten times the leaves cost over twenty times as much")
	}
}

func BenchmarkAHubsDeath(b *testing.B) {
	for _, leaves := range []int{100, 1000} {
		b.Run(fmt.Sprint(leaves), func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				c := starOf(b, leaves)
				b.StartTimer()
				if err := c.Crash(0); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkLargeRun(b *testing.B) {
	adversary := mustAttack(b, "max-degree")
	for _, n := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			plan := Plan{Setup: graphSetup(mustLoad(b, fmt.Sprintf("ba:%d:2", n), 1), 1), Attack: adversary, Deletions: n / 10}
			for b.Loop() {
				r, err := Run(b.Context(), plan)
				if err != nil || len(r.Violations) > 0 {
					b.Fatal(err, r.Violations)
				}
				b.ReportMetric(float64(r.Messages)/float64(plan.Deletions), "messages/deletion")
			}
		})
	}
}
