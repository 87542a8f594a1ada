package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

// loadRunConfig reads the settings as run does, from this file and these flags.
func loadRunConfig(t *testing.T, file string, flags ...string) (*runConfig, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "node.toml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("HEALNODE_CONFIG", path)
	cfg := defaultRunConfig()
	app := cli.App{Flags: runCommand().Flags, Action: func(c *cli.Context) error { return loadSettings(c, cfg.settings()...) }}
	return cfg, app.Run(append([]string{"run"}, flags...))
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	t.Setenv("HEALNODE_NAME", "variable")
	t.Setenv("HEALNODE_NETWORK", "variable")
	t.Setenv("HEALNODE_PEER", "variable")
	t.Setenv("HEALNODE_JOIN", "v1, v2 v3")
	t.Setenv("HEALNODE_PROFILE", "")
	cfg, err := loadRunConfig(t, `
		name = "file"
		network = "file"
		profile = "wan"
		peer = ["file"]
		join = ["file"]
		listen = "f1"
		open = true
		max_trees = 4
		dial-timeout = "3s"
	`, "--name", "flag", "--peer", "p1", "--peer", "p2", "--open=false")
	if err != nil {
		t.Fatal(err)
	}
	got := slices.Concat([]string{cfg.Name, cfg.Network, cfg.Profile}, cfg.Peers, cfg.Join, cfg.Listen)
	if want := strings.Fields("flag variable wan p1 p2 v1 v2 v3 f1"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if cfg.Open || cfg.MaxTrees != 4 || cfg.Timing.Dial != 3*time.Second || cfg.Degree != 3 {
		t.Errorf("got %+v", cfg.Config)
	}
}

func TestPathsInTheFileStartAtTheFile(t *testing.T) {
	cfg, err := loadRunConfig(t, `key-file = "swarm.key"`, "--data-dir", "here")
	want := filepath.Join(filepath.Dir(os.Getenv("HEALNODE_CONFIG")), "swarm.key")
	if err != nil || cfg.KeyFile != want || cfg.DataDir != "here" {
		t.Errorf("got key file %q, directory %q, error %v", cfg.KeyFile, cfg.DataDir, err)
	}
}

func TestConfigFilesAsWindowsSavesThem(t *testing.T) {
	for name, saved := range map[string]encoding.Encoding{
		"UTF-8":            unicode.UTF8,
		"UTF-8 with BOM":   unicode.UTF8BOM,
		"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, no BOM": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, no BOM": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		file, err := saved.NewEncoder().String("name = \"Zürich\"\r\ndegree = 2\r\n")
		if err != nil {
			t.Fatal(err)
		}
		if cfg, err := loadRunConfig(t, file); err != nil || cfg.Name != "Zürich" || cfg.Degree != 2 {
			t.Errorf("%s: got name %q, degree %d, error %v", name, cfg.Name, cfg.Degree, err)
		}
	}
}

func TestConfigFileErrorsNameTheFix(t *testing.T) {
	for file, want := range map[string]string{
		`peers = ["a"]`:                `unknown key "peers"; did you mean "peer"?`,
		`DataDir = "a"`:                `did you mean "data-dir"?`,
		`colour = "red"`:               `healnode run --help`,
		"[node]\nname = 'a'":           `no sections`,
		"degree = 2\nname = db":        `node.toml:2: `,
		"name = \"Z\xfcrich\"":         `in UTF-8`,
		`data-dir = "C:\healnode"`:     `single quotes`,
		`data-dir = "C:\temp"`:         `single quotes`,
		"name =\u00a0'a'":              `no-break space`,
		"name = \u201ca\u201d":         `curly quotes`,
		`name = ["a"]`:                 `not a list`,
		`degree = 2.5`:                 `whole number`,
		`forget-after = 24`:            `node.toml: forget-after: "24" is not a duration`,
		`heartbeat = "0s"`:             `above zero`,
		`open = "maybe"`:               `neither true nor false`,
		`log-level = "loud"`:           `not one of debug, error, info, warn`,
		"max-trees = 1\nmax_trees = 2": `set twice`,
	} {
		if _, err := loadRunConfig(t, file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want one with %q", file, err, want)
		}
	}
}

func TestManualHasEverySettingAndAWorkingExample(t *testing.T) {
	manual, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range defaultRunConfig().settings() {
		if !regexp.MustCompile("(?m)^\\| `--" + s.name + "[ `]").Match(manual) {
			t.Errorf("the manual has no row for --%s", s.name)
		}
	}
	example := regexp.MustCompile("(?s)```toml\n(.*?)```").FindSubmatch(manual)
	if cfg, err := loadRunConfig(t, string(example[1])); err != nil || len(cfg.Peers) == 0 {
		t.Errorf("the example gives peers %v, and error %v", cfg.Peers, err)
	}
}
