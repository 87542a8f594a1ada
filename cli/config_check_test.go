package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// configBeside writes a config file next to a new swarm.key and api.token.
func configBeside(t *testing.T, text string) string {
	t.Helper()
	dir := t.TempDir()
	nodeVerb(t, 0, "keygen", filepath.Join(dir, "swarm.key"))
	nodeVerb(t, 0, "keygen", "--token", filepath.Join(dir, "api.token"))
	path := filepath.Join(dir, "node.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func checkedConfig(t *testing.T, args ...string) (report configReport) {
	t.Helper()
	if err := json.Unmarshal([]byte(nodeVerb(t, 0, append([]string{"config", "check", "--json"}, args...)...)), &report); err != nil {
		t.Fatal(err)
	}
	return report
}

func TestTheExampleConfigIsCompleteAndValid(t *testing.T) {
	example, err := os.ReadFile("../docs/deploy/healnode.toml")
	if err != nil {
		t.Fatal(err)
	}
	checkedConfig(t, configBeside(t, string(example)))

	everything := regexp.MustCompile(`(?m)^#([a-z-]+ = )`).ReplaceAllString(string(example), "$1")
	report := checkedConfig(t, configBeside(t, everything))
	for _, s := range defaultRunConfig().settings() {
		if !slices.ContainsFunc(report.Settings, func(c choice) bool { return c.Name == s.name && c.Source == "file" }) {
			t.Errorf("the example lacks %s", s.name)
		}
	}

	defaults, err := loadRunConfig(t, regexp.MustCompile(`(?m)^(.*# example|key-file.*)$`).ReplaceAllString(everything, ""))
	if changed := needRestart(defaultRunConfig(), defaults); err != nil || len(changed) > 0 || defaults.logLevel != defaultRunConfig().logLevel {
		t.Errorf("the example has wrong defaults for %v; error %v", changed, err)
	}
}

func TestConfigCheckSaysWhatIsSetWhereAndStartsNothing(t *testing.T) {
	path := configBeside(t, "name = 'file'\npeer = ['a', 'b']\ndegree = 2\ndata-dir = 'data'")
	t.Setenv("HEALNODE_NAME", "variable")
	t.Setenv("HEALNODE_PEERS", "c")
	t.Setenv("HEALNODE_IMAGE", "another program's")
	data := filepath.Join(filepath.Dir(path), "data")
	want := configReport{path, []choice{
		{"name", []string{"variable"}, "variable"}, {"data-dir", []string{data}, "file"},
		{"peer", []string{"a", "b"}, "file"}, {"degree", []string{"4"}, "flag"},
	}, []string{"HEALNODE_PEERS is no setting; did you mean HEALNODE_PEER?"}}
	if got := checkedConfig(t, path, "--degree", "4"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if _, err := os.Stat(data); err == nil {
		t.Error("the check made the data directory")
	}
}

func TestConfigCheckRefusesWhatRunWould(t *testing.T) {
	for text, want := range map[string]string{
		"nmae = 'a'":                           `did you mean "name"?`,
		"protocol = 'magic'":                   "forgiving-graph",
		"listen = '0.0.0.0'":                   "healnode keygen swarm.key",
		"key-file = 'api.token'":               "holds no network key",
		"api = ':7421'":                        "--api-token-file",
		"api-token-file = 'swarm.key'":         "one word",
		"on-event = 'true'\non-event-type='x'": "unknown event type",
	} {
		if got := nodeVerb(t, 2, "config", "check", configBeside(t, text)); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
