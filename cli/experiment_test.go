package cli

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/experiment"
)

func runExperimentVerb(t *testing.T, args string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	code = Main(t.Context(), strings.Fields("healnode experiment "+args), &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestExperimentWritesItsFilesAndReports(t *testing.T) {
	t.Chdir(t.TempDir())
	code, out, stderr := runExperimentVerb(t, "--quick --sizes 12,20 --healers dash,none --attacks max-degree")
	if code != 0 || stderr != "" || !strings.Contains(out, "max-degree attack on ba:20:2, mean of 3 runs") || !strings.Contains(out, "split in 3 of 3") {
		t.Fatalf("exit %d:\n%s%s", code, out, stderr)
	}
	for _, name := range []string{"summary.csv", "runs.csv", "degree-max-degree.svg", "trade-off.svg", "timeline.svg", "index.html"} {
		if _, err := os.Stat("healnode-experiment/" + name); err != nil {
			t.Error(err)
		}
	}

	_, out, _ = runExperimentVerb(t, "star:9 --healers dash --instances 1 --json")
	var r experiment.Results
	if err := json.Unmarshal([]byte(out), &r); err != nil || len(r.Rows) != 4 || r.Rows[0].Measures["degree_increase"].Mean != 2 {
		t.Errorf("want the four attacks that suit any graph, the first at a degree increase of 2: %v\n%s", err, out)
	}
}

func TestExperimentRefusesABadPlanBeforeItStarts(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("file", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"--healers dsah":    `unknown healer "dsah"; use any of forgiving-graph`,
		"--attacks hub":     `unknown attack "hub"`,
		"--instances 0":     "give 1 to",
		"--depth 99":        "give 1 to 7",
		"--sizes 2":         "cannot generate ba:2:2",
		"--sizes ,":         "no graph to run on",
		"ring:5 --sizes 10": "leave them out",
		"star:1":            "has no edge",
		"absent.gml":        "cannot read topology",
		"--out file/dir":    "give another --out",
	} {
		if code, _, stderr := runExperimentVerb(t, args); code != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, %q; want 2, %q", args, code, stderr, want)
		}
	}
	if entries, _ := os.ReadDir("."); len(entries) != 1 {
		t.Errorf("left behind %v", entries)
	}
}
