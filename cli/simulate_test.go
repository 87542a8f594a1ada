package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/sim"
)

func runSimulate(t *testing.T, args string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	code = Main(t.Context(), strings.Fields("healnode simulate "+args), &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestSimulateGivesTheSameBytesForASeed(t *testing.T) {
	for _, args := range []string{"ba:40:2 --attack random --deletions 50% --batch 3 --insertions 4 --json", "--faults --seeds 20 --json"} {
		code, first, stderr := runSimulate(t, args+" --seed 7")
		if code != 0 {
			t.Fatalf("%s: exit %d: %s", args, code, stderr)
		}
		if _, again, _ := runSimulate(t, args+" --seed 7"); again != first {
			t.Errorf("%s: one seed gave two reports", args)
		}
		if _, other, _ := runSimulate(t, args+" --seed 8"); other == first {
			t.Errorf("%s: two seeds gave one report", args)
		}
	}
}

func TestSimulateReportsTheRepair(t *testing.T) {
	_, out, _ := runSimulate(t, "star:9 --deletions 1 --json")
	var r sim.Report
	if err := json.Unmarshal([]byte(out), &r); err != nil {
		t.Fatal(err)
	}
	if len(r.Deleted) != 1 || r.Deleted[0] != "0" || len(r.Links) != 7 || r.MaxDegreeRatio != 3 || r.Waves != 1 || r.Messages == 0 {
		t.Errorf("the hub of 8 leaves should give way to a binary tree: %s", out)
	}
	if !strings.Contains(out, `"violations": []`) {
		t.Errorf("violations should be an empty list: %s", out)
	}
}

func TestSimulateNamesTheFixForBadUsage(t *testing.T) {
	for args, want := range map[string]string{
		"":                                        "give one topology",
		"ring:5 --protocol gossip":                "forgiving-graph",
		"ring:5 --attack kind":                    "max-degree",
		"ring:5 --deletions 6":                    "5",
		"ring:5 --batch 0":                        "at least 1",
		"ring:5 --restricted":                     "needs --faults",
		"ring:5 --seeds 3":                        "needs --faults",
		"ring:5 --kill 7":                         `no live node has the ID or label "7"`,
		"ring:5 --kill ,":                         "at least one node",
		"ring:5 --kill 1 --kill 2,1":              `cannot kill "1" twice`,
		"ring:5 --kill 1 --deletions 2":           "leave out --deletions",
		"ring:5 --kill-tag rack":                  "KEY=VALUE",
		"ring:5 --kill-tag rack=1":                `no live node has a tag or attribute "rack"`,
		"ring:5 --attack level":                   "such as tree:4:3",
		"ring:5 --attack cascade --batch 2":       "leave out --batch",
		"ring:5 --attack cascade --tolerance NaN": "0 or more",
		"ring:5 --svg absent/a.svg":               "give another --svg",
		"ring:1001 --svg a.svg":                   "choose the victims",
		"--faults --kill 1":                       "leave out --kill",
		"--faults --batch 2":                      "leave out --batch",
	} {
		if code, _, stderr := runSimulate(t, args); code != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%q: exit %d with %q, want 2 with %q", args, code, stderr, want)
		}
	}
}
