package sim

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

func mustBuild(t *testing.T, spec string) *trial {
	t.Helper()
	w, err := build(graphSetup(nil, 1).worldConfig(), mustLoad(t, spec, 1))
	if err != nil {
		t.Fatal(err)
	}
	return &trial{World: w, rand: rand.New(rand.NewPCG(1, 1))}
}

func TestAtRestOnlyHeartbeatsFlowOnLinksOnly(t *testing.T) {
	w := mustBuild(t, "ba:40:2")
	for node := range 5 {
		w.Kill(node, world.Crash)
		if err := w.Settle(settleLimit); err != nil {
			t.Fatal(err)
		}
	}
	// Long enough for the dead leaders' records to leave the rendezvous.
	w.RunFor(5 * time.Minute)

	w.OnMessage = func(from, to int, m overlay.Message) { t.Errorf("at rest, %d told %d: %s", from, to, m) }
	before := w.Counts()["search"]
	if err := w.staysQuiet(10 * time.Minute); err != nil {
		t.Error(err)
	}
	if searches := w.Counts()["search"] - before; searches > 14 {
		t.Errorf("%d searches in 10 minutes, want the leader's alone, about one a minute", searches)
	}
	for _, node := range w.In(world.Running) {
		connections, links := w.Connected(node), w.Status(node).Links
		if len(connections) != len(links) || slices.ContainsFunc(links, func(l overlay.LinkStatus) bool {
			return connections[world.Index(string(l.ID))] != 1
		}) {
			t.Errorf("node %d has %d links, and the connections %v", node, len(links), connections)
		}
	}
}

// A starved node may be evicted. It must not take healthy ones with it.
func TestStarvedNodesEvictNobody(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	t.Parallel()
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { starveSome(t, seed) })
	}
}

func starveSome(t *testing.T, seed uint64) {
	w := mustBuild(t, "ba:24:2")
	w.rand = rand.New(rand.NewPCG(seed, 1))
	starved := []int{0, 1, 5, 9}
	w.OnEvent = func(node int, e overlay.Event) {
		if e.Type == overlay.PeerDead && !slices.Contains(starved, world.Index(string(e.Peer))) {
			t.Errorf("at %s, node %d evicted %s (%s)", w.Now(), node, e.Peer, e.Cause)
		}
	}
	for range 200 {
		for _, node := range starved {
			w.Freeze(node)
		}
		w.pause(4 * time.Second)
		for _, node := range starved {
			w.Resume(node)
		}
		w.pause(30 * time.Millisecond)
	}
	if err := w.expect(check.Options{Exact: true}, w.In(world.Running)); err != nil {
		t.Error(err)
	}
	if w.Counts()["own-stall"] == 0 || w.Counts()["returned"] == 0 {
		t.Errorf("the starvation was too mild to show anything: %v", w.Counts())
	}
}

func TestJoinersSpreadOverTheOverlay(t *testing.T) {
	w := mustBuild(t, "ring:3")
	for range 100 {
		w.Add(nil, []int{0})
		w.pause(100 * time.Millisecond)
	}
	if err := w.expect(check.Options{Exact: true}, w.In(world.Running)); err != nil {
		t.Fatal(err)
	}
	if report := check.Judge(w.Snapshot(w.In(world.Running)), check.Options{}); report.Components != 1 || report.Bridges != 0 {
		t.Errorf("%d components and %d bridges, want one overlay", report.Components, report.Bridges)
	}
	if links := len(w.Status(0).Links); links > 25 {
		t.Errorf("the entry node has %d links: it became the hub", links)
	}
	if links := len(w.Status(102).Links); links < 3 {
		t.Errorf("the last to join has %d links, want --degree 3", links)
	}
}

func TestTenThousandJoinsAndDeathsLeaveStateLevel(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	t.Parallel()
	const visitors = 10_000
	cfg := graphSetup(nil, 1).worldConfig()
	cfg.Node.ForgetAfter = 20 * time.Second // so that the level is reached early in the run
	built, err := build(cfg, mustLoad(t, "ba:50:2", 1))
	if err != nil {
		t.Fatal(err)
	}
	w := &trial{World: built, rand: rand.New(rand.NewPCG(1, 1))}
	longLived := w.In(world.Running)
	var sizes []int
	for i := range visitors {
		visitor := w.Add(slices.Clone(w.some(longLived, 3)), nil)
		w.RunFor(50 * time.Millisecond)
		w.Kill(visitor, world.Crash)
		w.RunFor(150 * time.Millisecond)
		if i%1000 == 999 {
			if err := w.expect(check.Options{}, longLived); err != nil {
				t.Fatalf("after %d visitors: %v", i+1, err)
			}
			size := 0
			for _, node := range longLived {
				size += entries(reflect.ValueOf(w.Node(node)), map[uintptr]bool{})
			}
			sizes = append(sizes, size)
		}
	}
	t.Log("entries in the long-lived nodes, by thousands of visitors:", sizes)
	if middle, last := sizes[len(sizes)/2], sizes[len(sizes)-1]; last > middle*105/100 {
		t.Errorf("state grew from %d entries to %d", middle, last)
	}
}

// entries counts the elements of every slice and map that v leads to, so that a
// table added later is watched too.
func entries(v reflect.Value, seen map[uintptr]bool) (n int) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() && !seen[v.Pointer()] {
			seen[v.Pointer()] = true
			return entries(v.Elem(), seen)
		}
	case reflect.Interface:
		return entries(v.Elem(), seen)
	case reflect.Struct:
		for i := range v.NumField() {
			n += entries(v.Field(i), seen)
		}
	case reflect.Slice, reflect.Map:
		for _, element := range v.Seq2() {
			n += 1 + entries(element, seen)
		}
	}
	return n
}

// A protocol that heals nothing leaves a star's leaves to the bridges alone.
func TestBridgesJoinManyPiecesAtLinearCost(t *testing.T) {
	const leaves = 60
	cfg := graphSetup(nil, 1).worldConfig()
	sound := cfg.Node.Protocol.New
	cfg.Node.Protocol.New = func(env healing.Env, s healing.Settings) healing.Healer { return idleHealer{sound(env, s)} }
	built, err := build(cfg, mustLoad(t, fmt.Sprint("star:", leaves+1), 0))
	if err != nil {
		t.Fatal(err)
	}
	w := &trial{World: built}
	inquiries := 0
	w.OnMessage = func(_, _ int, m overlay.Message) {
		if strings.HasPrefix(m.String(), "inquiry") {
			inquiries++
		}
	}
	// The second death is that of the root of the heap.
	for dead := range 2 {
		inquiries = 0
		start := w.Now()
		w.Kill(dead, world.Crash)
		if err := w.expect(check.Options{Disturbed: true}, w.In(world.Running)); err != nil {
			t.Fatal(err)
		}
		if bridges := check.Judge(w.Snapshot(w.In(world.Running)), check.Options{}).Bridges; bridges != leaves-dead-1 {
			t.Errorf("%d bridges join %d pieces", bridges, leaves-dead)
		}
		if perSecond := float64(inquiries) / (w.Now() - start).Seconds(); perSecond > leaves {
			t.Errorf("%.0f inquiries a second among %d leaders, want at most one each", perSecond, leaves)
		}
	}
}

type idleHealer struct{ healing.Healer }

func (idleHealer) Dead(healing.Death) {}
