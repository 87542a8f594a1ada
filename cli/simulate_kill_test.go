package cli

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/sim"
)

func simulated(t *testing.T, args string) (r sim.Report) {
	t.Helper()
	code, out, stderr := runSimulate(t, args+" --json")
	if err := json.Unmarshal([]byte(out), &r); code != 0 || err != nil {
		t.Fatalf("%s: exit %d, %v: %s", args, code, err, stderr)
	}
	return r
}

// exportedOverlay is the path a b c d e f, as "healnode graph" writes it. The link from
// e to f heals the death of g.
const exportedOverlay = `{"nodes": [
	{"id": "a", "name": "<web>&1", "state": "live", "tags": {}}, {"id": "b", "name": "db", "state": "live", "tags": {"rack": "1"}},
	{"id": "g", "name": "gone", "state": "dead", "tags": {"rack": "1"}}, {"id": "c", "name": "db", "state": "live", "tags": {"rack": "1"}},
	{"id": "d", "name": "cache", "state": "live", "tags": {"rack": "2"}}, {"id": "e", "name": "e", "state": "live"}, {"id": "f", "name": "f", "state": "live"}],
	"links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}, {"ends": ["c", "d"]}, {"ends": ["d", "e"]}, {"ends": ["e", "f"], "kinds": ["healing"]}],
	"dead_edges": [["e", "g"], ["f", "g"]], "base_known": true}`

func TestSimulateKillsWhatIsChosenInAnExport(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("overlay.json", []byte(exportedOverlay), 0o600); err != nil {
		t.Fatal(err)
	}
	r := simulated(t, "overlay.json --kill f --kill-tag rack=1 --kill cache --svg out.svg")
	var steps [][]string
	for _, step := range r.Steps {
		steps = append(steps, step.Deleted)
	}
	if got := fmt.Sprint(steps, r.Links, r.Gains); got != "[[f] [b c] [d]] [[a e]] [{a [e] 1 1} {e [a] 1 2}]" {
		t.Errorf("steps, links and gains are %s", got)
	}

	var drawing struct {
		Texts []string `xml:"text"`
	}
	svg, _ := os.ReadFile("out.svg")
	if err := xml.Unmarshal(svg, &drawing); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Before", "After", "<web>&1", "2 places for b, cache"} {
		if !slices.Contains(drawing.Texts, want) {
			t.Errorf("the drawing lacks %q among %q", want, drawing.Texts)
		}
	}

	for args, want := range map[string]string{
		"--kill db": `give one of their IDs: "b", "c"`, "--kill gone": "no live node", "--kill-tag rack=3": `"1", "2"`,
		"--kill a --svg overlay.json": "the topology itself",
	} {
		if code, _, stderr := runSimulate(t, "overlay.json "+args); code != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d with %q, want 2 with %q", args, code, stderr, want)
		}
	}
}

func TestSimulateGivesNoStretchForALoneSurvivor(t *testing.T) {
	wantVerb(t, 0, "simulate ring:3 --kill 0 --kill 1",
		`^2 deletions of 3 nodes, chosen by you and healed .*\n +step 1 .*, stretch 1.00\n +step 2 +killed 1: [^,\n]*\n`)
}

func TestSimulateTellsRoundTripsFromWaiting(t *testing.T) {
	small, large := simulated(t, "star:3 --kill 0").Steps[0], simulated(t, "star:65 --kill 0").Steps[0]
	if small.RoundTrips < 3 || large.RoundTrips <= small.RoundTrips || large.RoundTrips > 64 || small.WaitedMillis+large.WaitedMillis > 0 {
		t.Errorf("one death takes no timer, and round trips that grow slowly with the degree: %+v, %+v", small, large)
	}
	// The two sides know nothing of each other, and must meet at the rendezvous.
	if gap := simulated(t, "grid:9x1 --kill 2,3,4,5,6").Steps[0]; gap.WaitedMillis == 0 {
		t.Errorf("got %+v", gap)
	}
}

func TestSimulateRunsEveryStrategyUnderEveryProtocol(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, protocol := range []string{"forgiving-graph", "forgiving-tree", "dash", "sdash"} {
		for args, overlaps := range map[string]bool{
			"tree:3:2 --attack level": false, "tree:3:3 --attack general": false,
			"ba:30:2 --attack clump --deletions 100%": true, "star:12 --attack cascade": true,
		} {
			r := simulated(t, args+" --svg out.svg --protocol "+protocol)
			if len(r.Steps) < 2 || overlaps != (len(r.Steps) < len(r.Deleted)) {
				t.Errorf("%s with %s: %d deletions in %d steps", args, protocol, len(r.Deleted), len(r.Steps))
			}
			if svg, err := os.ReadFile("out.svg"); err != nil || strings.Contains(string(svg), "NaN") {
				t.Errorf("%s with %s: the drawing is damaged: %v", args, protocol, err)
			}
		}
	}
	if r := simulated(t, "tree:10:3 --attack level --deletions 20 --protocol dash"); len(r.Deleted) != 20 || r.Deleted[0] != "110" {
		t.Errorf("a large tree lost %v", r.Deleted)
	}
}
