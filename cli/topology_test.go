package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func runTopology(t *testing.T, content string, flags ...string) (code int, stdout, stderr string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "links")
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, errOut strings.Builder
	code = Main(t.Context(), append([]string{"healnode", "topology", file}, flags...), &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestTopologyJSONReadsBack(t *testing.T) {
	code, out, notes := runTopology(t, `digraph { 0 [label="New York"]; 0 -> 1 -> 0 }`, "--json")
	compact, err := json.Marshal(json.RawMessage(out))
	const want = `{"nodes":[{"id":"0","label":"New York"},{"id":"1","label":"1"}],"edges":[["0","1"]]}`
	if code != 0 || err != nil || string(compact) != want {
		t.Errorf("exit %d, %v: %s", code, err, out)
	}
	if notes != "note: dropped the direction of edges, 1 repeated edge\n" {
		t.Errorf("the notes are %q", notes)
	}
	if _, again, _ := runTopology(t, out, "--json"); again != out {
		t.Errorf("it reads back as %s", again)
	}
	if _, out, _ := runTopology(t, "graph { a }", "--json"); !strings.Contains(out, `"edges": []`) {
		t.Errorf("without edges it prints %s", out)
	}
}

func TestTopologyTableKeepsLabelsAsText(t *testing.T) {
	code, out, _ := runTopology(t, "graph { \"a b\" [label=\"\x1b[2J\tx\"]; \"a b\" -- c -- d; e }")
	const want = "nodes 4 edges 2 components 2 highest degree 2, at c NAME ID LABEL DEGREE NEIGHBORS " +
		`a-b a b \x1b[2J\tx 1 c c c c 2 a-b d d d d 1 c e e e 0`
	if code != 0 || strings.Join(strings.Fields(out), " ") != want {
		t.Errorf("exit %d:\n%s", code, out)
	}
}

func TestTopologyRefusalsExitWithTwo(t *testing.T) {
	if code, out, message := runTopology(t, "1 2\n3\n"); code != 2 || out != "" || !strings.Contains(message, "links: line 2: ") {
		t.Errorf("a damaged file: exit %d, %q, %q", code, out, message)
	}
	if code, _, message := runTopology(t, "1 2", "ring:3"); code != 2 || !strings.Contains(message, "give one topology") {
		t.Errorf("two topologies: exit %d, %q", code, message)
	}
}
