package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/check"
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
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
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

func TestACalmIsTheSameOnTwoCoresAsOnOne(t *testing.T) {
	t.Parallel()
	g := mustLoad(t, "ba:400:3", 1)
	play := func(twoCores bool) (check.Snapshot, map[string]uint64, time.Duration) {
		c, err := graphSetup(g, 1).newCalm(g, twoCores)
		for i := 0; i < 100 && err == nil; i++ {
			err = errors.Join(c.Crash(c.Busiest()[0]), c.Pause())
		}
		if err != nil {
			t.Fatal(err)
		}
		return c.Snapshot(), c.Counts(), c.Now()
	}
	overlay1, counts1, end1 := play(false)
	overlay2, counts2, end2 := play(true)
	if diff := cmp.Diff(overlay1, overlay2) + cmp.Diff(counts1, counts2); diff != "" || end1 != end2 || counts1["wave"] != 100 {
		t.Errorf("%d waves, ending at %v and at %v\n%s", counts1["wave"], end1, end2, diff)
	}
}

func TestTheBusiestAreAllThatSomeAttacksNeed(t *testing.T) {
	t.Parallel()
	g := mustLoad(t, "ba:200:2", 1)
	for _, name := range attack.Names() {
		c, err := graphSetup(g, 1).newCalm(g, false)
		r, a := largeRun{chronicle: newChronicle(graphSetup(g, 1)), calm: c, alive: c.Changed()}, mustAttack(t, name)
		for seed := uint64(0); len(r.alive) > 2 && err == nil; seed++ {
			r.rand = rand.New(rand.NewPCG(seed, 0))
			victim := r.victim(a)
			if want := a.Next(r.alive, c.Links(), rand.New(rand.NewPCG(seed, 0))); victim != want {
				t.Fatalf("%s picks %d, and from all the live nodes %d", name, victim, want)
			}
			r.alive, err = slices.DeleteFunc(r.alive, func(node int) bool { return node == victim }), c.Crash(victim)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

// stuck is a healer that never says it is done once a neighbour has died.
type stuck struct {
	healing.Healer
	bereaved bool
}

func (s *stuck) Dead(d healing.Death) { s.bereaved = true; s.Healer.Dead(d) }
func (s *stuck) Settled() bool        { return !s.bereaved }

func TestACalmReportsANodeThatDoesNotSettle(t *testing.T) {
	t.Parallel()
	setup := graphSetup(mustLoad(t, "ring:4", 1), 1)
	healer := setup.Protocol.New
	setup.Protocol.New = func(env healing.Env, s healing.Settings) healing.Healer { return &stuck{Healer: healer(env, s)} }
	lab, err := NewLab(setup)
	if err != nil {
		t.Fatal(err)
	}
	if err := lab.Delete(0); err == nil || !strings.Contains(err.Error(), "did not settle") {
		t.Errorf("got %v", err)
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
	c, err := graphSetup(g, 1).newCalm(g, false)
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

func TestAFirstDeathOpensNoConnectionButTheNewLinks(t *testing.T) {
	t.Parallel()
	for leaves := 2; leaves <= 70; leaves++ {
		c, greetings := starOf(t, leaves), 0
		c.OnMessage = func(m overlay.Message) {
			if strings.HasPrefix(m.String(), "hello ") {
				greetings++
			}
		}
		if err := c.Crash(0); err != nil {
			t.Fatal(err)
		}
		if connections, links := greetings/2, leaves-1; connections != links {
			t.Errorf("%d leaves opened %d connections for their %d links", leaves, connections, links)
		}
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
