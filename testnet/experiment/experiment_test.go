package experiment

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/testnet/sim"
	"github.com/healnode/healnode/testnet/topology"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	os.Exit(m.Run())
}

func mustRun(t testing.TB, plan Plan) *Results {
	t.Helper()
	study, err := New(plan)
	if err != nil {
		t.Fatal(err)
	}
	results, err := study.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, problem := range results.Problems {
		t.Error(problem)
	}
	return results
}

// The checker shares no code with the ruler, and reads each node's own status
// where the lab follows its events.
func TestMeasurementsAgreeWithTheChecker(t *testing.T) {
	for _, p := range protocols.All() {
		for _, spec := range []string{"ba:90:2", "ba:70:1", "grid:6x5"} {
			g, _ := topology.Load(spec, 1)
			lab, err := sim.NewLab(sim.Setup{Graph: g, Protocol: p, MaxTrees: maxTrees})
			if err != nil {
				t.Fatal(err)
			}
			base, links, rng := adjacency(g), lab.Links(), rand.New(rand.NewPCG(1, 0))
			alive, ruler := rng.Perm(len(base)), newRuler(base, links)
			for victim := range victims("max-degree", &alive, links, rng) {
				if err := lab.Delete(victim); err != nil {
					t.Fatal(err)
				}
				alive = without(alive, victim)
				want, ends := lab.Judge(), 0
				for _, u := range alive {
					ends += len(links[u])
				}
				// A largest ratio under 1 is not reported: no distance has grown.
				if got := ruler.stretch(alive); max(got, 1) != max(want.MaxStretch, 1) || ends != 2*want.Links || len(want.Violations) > 0 {
					t.Fatalf("%s on %s, %d left: stretch %v with %d links, but the checker says %+v", p.Name, spec, len(alive), got, ends/2, want)
				}
			}
		}
	}
}

func TestTheMeterCountsARepairByHand(t *testing.T) {
	// One leaf asks the two others, hears from them and gives them orders. Then both
	// ends of two new links show each other their component IDs.
	g, _ := topology.Load("star:4", 0)
	meter := newMeter()
	lab, err := sim.NewLab(sim.Setup{Graph: g, Protocol: meter.wrap(dash.Protocol())})
	if err != nil {
		t.Fatal(err)
	}
	meter.startRepair()
	if err := lab.Delete(0); err != nil {
		t.Fatal(err)
	}
	if meter.messages != 3*2+2*2 || meter.rounds < 4 || meter.rounds > 5 || meter.mostIDChanges != 1 {
		t.Errorf("%d messages in %d rounds, and %d ID changes", meter.messages, meter.rounds, meter.mostIDChanges)
	}
}

// The expected means come from a centralised model of each healer.
func TestFiguresAreThoseOfTheModel(t *testing.T) {
	want := map[string][2]float64{
		"dash": {2.0, 7.1}, "sdash": {2.0, 6.8}, "graph-heal": {9.6, 2.9}, "binary-tree-heal": {5.9, 3.9}, "line-heal": {2.9, 7.0},
	}
	plan := Plan{Topologies: []string{"ba:100:2"}, Attacks: []string{"max-degree", "neighbor-of-max"}, Instances: 15, Seed: 1}
	for name := range want {
		plan.Healers = append(plan.Healers, name)
	}
	for _, row := range mustRun(t, plan).Rows {
		got, expected := row.Measures["degree_increase"].Mean, want[row.Healer][0]
		if row.Attack == "max-degree" {
			got, expected = row.Measures["stretch"].Mean, want[row.Healer][1]
		}
		if math.Abs(got/expected-1) > 0.2 {
			t.Errorf("%s under %s: %.1f, want %.1f within 20 %%", row.Healer, row.Attack, got, expected)
		}
	}
}

func TestLevelAttackForcesOneLinkALevel(t *testing.T) {
	for i, row := range mustRun(t, Plan{Depth: 4, Healers: []string{"dash"}, Attacks: []string{level}, Instances: 3}).Rows {
		if e := row.Measures["degree_increase"]; e.Mean < float64(i+1) || e.Max > 2*log2n(row) {
			t.Errorf("depth %d: %+v", i+1, e)
		}
	}
}

func TestTheGeneralAttackForcesItsBoundOnEveryLocalHealer(t *testing.T) {
	plan := Plan{Depth: 4, Healers: []string{"dash", "sdash", "line-heal", "graph-heal"}, Attacks: []string{general}, Instances: 1}
	for _, row := range mustRun(t, plan).Rows {
		if got := row.Measures["degree_increase"].Mean; got < forcedOnAny.at(row) || forcedOnAny.at(row) < 1 {
			t.Errorf("%s on %s: %v, where the bound is %v", row.Healer, row.Topology, got, forcedOnAny.at(row))
		}
	}
}

func TestNoHealerBeatsTheLowerBoundOnAStar(t *testing.T) {
	if got := leastStretch(244, 2); math.Abs(got-2) > 1e-9 {
		t.Errorf("½ (log₃ 243 − 1) is 2, got %v", got)
	}
	results := mustRun(t, Plan{Topologies: []string{"star:100"}, Healers: []string{"dash", "forgiving-tree"}, Attacks: []string{"max-degree"}, Instances: 1})
	for _, row := range results.Rows {
		if stretch, increase := row.Measures["stretch"].Mean, row.Measures["degree_increase"].Mean; stretch < leastStretch(100, increase) {
			t.Errorf("%s: stretch %v at an increase of %v", row.Healer, stretch, increase)
		}
	}
	if !bytes.Contains(tradeOff(results.Rows).SVG(), []byte("lower bound on a star of 100 nodes")) {
		t.Error("the trade-off lacks the bound")
	}
}

func TestTheTimelineDrawsTheFirstHealerAskedFor(t *testing.T) {
	for want, names := range map[string][]string{"forgiving-tree": {none, "forgiving-tree", "dash"}, none: {none}} {
		if svg, err := drawTimeline(Plan{Healers: names}); err != nil || !bytes.Contains(svg, []byte("healed with "+want)) || bytes.Contains(svg, []byte("NaN")) {
			t.Errorf("%v: %v, %.300s", names, err, svg)
		}
	}
}

func TestThePageKeepsNamesAsText(t *testing.T) {
	const hostile = "<script>.txt"
	page, err := (&Results{Rows: []Row{{Attack: "random", Topology: hostile}}, Problems: []string{hostile}}).page(nil)
	if err != nil || bytes.Count(page, []byte("&lt;script&gt;.txt")) != 2 {
		t.Errorf("%v: %s", err, page)
	}
}

func TestOnlyNoHealingSplits(t *testing.T) {
	// The second piece is no split: the base graph has it too.
	file := filepath.Join(t.TempDir(), "pieces.txt")
	if err := os.WriteFile(file, []byte("0 1\n0 2\n0 3\n3 4\n5 6\n6 7\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, row := range mustRun(t, Plan{Topologies: []string{file}, Healers: Healers(), Attacks: []string{"max-degree"}, Instances: 2}).Rows {
		splits, deleted := 0, 7.0
		if row.Healer == none {
			splits, deleted = 2, 1
		}
		if row.Splits != splits || row.Measures["deleted"].Mean != deleted {
			t.Errorf("%s: %d splits after %v deletions", row.Healer, row.Splits, row.Measures["deleted"].Mean)
		}
	}
}

func TestFilesAreWellFormedAndRepeatable(t *testing.T) {
	t.Chdir(t.TempDir())
	const hostile = "=1+1;@<b>&.txt"
	if err := os.WriteFile(hostile, []byte("0 1\n1 2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	plan := Plan{Topologies: []string{"ba:20:2", hostile}, Depth: 2, Healers: Healers(), Attacks: Attacks(), Instances: 2}
	dirs := [2]string{t.TempDir(), t.TempDir()}
	var names []string
	for _, dir := range dirs {
		var err error
		if names, err = mustRun(t, plan).Write(dir); err != nil {
			t.Fatal(err)
		}
	}
	if want := 5 + len(figures)*len(Attacks()); len(names) != want {
		t.Errorf("wrote %v, want %d files", names, want)
	}
	for _, name := range names {
		content, _ := os.ReadFile(filepath.Join(dirs[0], name))
		if again, _ := os.ReadFile(filepath.Join(dirs[1], name)); !bytes.Equal(content, again) {
			t.Errorf("%s differs between two runs", name)
		}
		if name == "index.html" {
			if plots := bytes.Count(content, []byte(`<img src="data:image/svg`)); plots != len(names)-3 {
				t.Errorf("the page shows %d of %d plots", plots, len(names)-3)
			}
			continue
		}
		if bytes.Contains(content, []byte("NaN")) || bytes.Contains(content, []byte("Inf")) {
			t.Errorf("%s has a number that is none", name)
		}
		if strings.HasSuffix(name, ".csv") {
			records, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
			if err != nil || !slices.Contains(records[1], "'=1+1;'@<b>&.txt") {
				t.Errorf("%s: %v, %q", name, err, records[1])
			}
			continue
		}
		var err error
		for decoder := xml.NewDecoder(bytes.NewReader(content)); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAStudyEndsWithItsContext(t *testing.T) {
	study, err := New(Plan{Topologies: []string{"ba:30:2"}, Healers: Healers(), Attacks: []string{"random"}, Instances: maxInstances})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := study.Run(ctx, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkRun(b *testing.B) {
	g, _ := topology.Load("ba:1000:2", 1)
	for _, h := range healers() {
		for _, attack := range []string{"max-degree", "neighbor-of-max"} {
			b.Run(h.Name+"/"+attack, func(b *testing.B) {
				for b.Loop() {
					if r, err := (cell{subject{spec: "ba:1000:2", graph: g}, attack, h}).run(b.Context(), 1); err != nil || r.problem != "" {
						b.Fatal(err, r.problem)
					}
				}
			})
		}
	}
}
