package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxConfigFile    = 1 << 20
	quoteBackslashes = `put text with backslashes in single quotes, as in 'C:\healnode'`
)

func configFlag() cli.Flag {
	return &cli.StringFlag{Name: "config", Usage: "read settings from the TOML `FILE`"}
}

func configPath(c *cli.Context) string {
	return cmp.Or(c.String("config"), os.Getenv("HEALNODE_CONFIG"))
}

// choice is a setting that was not left at its default.
type choice struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
	// Source is "flag", "variable" or "file".
	Source string `json:"source"`
}

// loadSettings gives each setting its flag, or else its variable, or else its
// key in the file.
func loadSettings(c *cli.Context, settings ...setting) error {
	_, err := chooseSettings(c, configPath(c), settings)
	return err
}

func chooseSettings(c *cli.Context, path string, settings []setting) ([]choice, error) {
	file, err := readConfigFile(path)
	if err != nil {
		return nil, err
	}
	choices := []choice{}
	for _, s := range settings {
		where, chosen := "--"+s.name, choice{s.name, []string{c.String(s.name)}, "flag"}
		switch fromFile, inFile := file[s.name]; {
		case c.IsSet(s.name) && s.kind == listValue:
			chosen.Values = c.StringSlice(s.name)
		case c.IsSet(s.name):
		case os.Getenv(s.variable()) != "":
			where, chosen = s.variable(), choice{s.name, []string{os.Getenv(s.variable())}, "variable"}
			if s.splitVariable != nil {
				chosen.Values = s.splitVariable(chosen.Values[0])
			}
		case inFile:
			where, chosen = path+": "+s.name, choice{s.name, fromFile, "file"}
		default:
			continue
		}
		if err := s.set(chosen.Values); err != nil {
			return nil, fmt.Errorf("%s: %w", where, err)
		}
		choices = append(choices, chosen)
	}
	return choices, nil
}

// loadRun reads all the settings of run, with the file at path.
func loadRun(c *cli.Context, path string) (cfg *runConfig, err error) {
	cfg = defaultRunConfig()
	if cfg.choices, err = chooseSettings(c, path, cfg.settings()); err != nil {
		return nil, usageError{err}
	}
	return cfg, nil
}

// readConfigFile returns the values of each setting, as they would be written
// on the command line.
func readConfigFile(path string) (map[string][]string, error) {
	if path == "" {
		return nil, nil
	}
	text, err := readConfigText(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read --config: %w", err)
	}
	var table map[string]any
	if err := toml.Unmarshal(text, &table); err != nil {
		return nil, explainSyntax(path, string(text), err)
	}

	settings, file := defaultRunConfig().settings(), map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		name := strings.ReplaceAll(key, "_", "-")
		i := slices.IndexFunc(settings, func(s setting) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("%s: unknown key %q; %s", path, key, suggestKey(name, table[key], settings))
		}
		if _, repeated := file[name]; repeated {
			return nil, fmt.Errorf("%s: %s is set twice; keep one", path, name)
		}
		if file[name], err = configValues(settings[i], table[key], filepath.Dir(path)); err != nil {
			return nil, fmt.Errorf("%s: %s %w", path, key, err)
		}
	}
	return file, nil
}

// explainSyntax does not quote the line: the file may be a secret, given by mistake.
func explainSyntax(path, text string, err error) error {
	var line string
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		row, _ := syntax.Position()
		lines := strings.Split(text, "\n")
		path, line = fmt.Sprintf("%s:%d", path, row), lines[min(max(row, 1), len(lines))-1]
	}
	fix := `write lines such as name = "db-1", in UTF-8`
	switch {
	case strings.Contains(line, `\`):
		fix = quoteBackslashes
	case strings.ContainsAny(line, "\u00a0\u2018\u2019\u201c\u201d"):
		fix = "the line has a no-break space or curly quotes; type it again with plain ones"
	}
	return fmt.Errorf("%s: %w; %s", path, err, fix)
}

// readConfigText returns the file in UTF-8, however an editor saved it.
func readConfigText(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxConfigFile+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxConfigFile {
		return nil, fmt.Errorf("%s has more than %d bytes, so it is no config file", path, maxConfigFile)
	}
	// TOML starts with an ASCII character, so a zero byte gives UTF-16 away.
	unmarked := encoding.Nop
	switch bytes.IndexByte(data, 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	data, _, err = transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data)
	return data, err
}

func configValues(s setting, value any, dir string) ([]string, error) {
	if table, isTable := value.(map[string]any); isTable && s.splitVariable != nil {
		return configPairs(table)
	}
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	} else if s.kind != listValue {
		return nil, errors.New("takes one value, not a list")
	}
	values := []string{}
	for _, item := range items {
		switch item.(type) {
		case string, int64, bool:
			values = append(values, fmt.Sprint(item))
		default:
			return nil, errors.New("takes text in quotes, a whole number, true or false")
		}
	}
	// In double quotes, C:\temp\new is valid TOML for something else.
	if s.kind == pathValue && strings.ContainsFunc(values[0], func(r rune) bool { return r < ' ' }) {
		return nil, errors.New("has a control character; " + quoteBackslashes)
	}
	// A service's working directory is rarely the file's.
	if s.kind == pathValue && values[0] != "" && !filepath.IsAbs(values[0]) {
		values[0] = filepath.Join(dir, values[0])
	}
	return values, nil
}

func configPairs(table map[string]any) ([]string, error) {
	pairs := []string{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		value, isText := table[key].(string)
		if !isText || strings.Contains(key, "=") {
			return nil, fmt.Errorf(`has a wrong entry %q; write "KEY" = "VALUE", with no "=" in the key`, key)
		}
		pairs = append(pairs, key+"="+value)
	}
	return pairs, nil
}

func suggestKey(name string, value any, settings []setting) string {
	if _, isTable := value.(map[string]any); isTable {
		return "the file has no sections, so put every key at the top"
	}
	if best, found := nearestSetting(name, settings); found {
		return fmt.Sprintf("did you mean %q?", best.name)
	}
	return `the keys are the flags in "healnode run --help"`
}

func nearestSetting(name string, settings []setting) (best setting, found bool) {
	const alike = 0.8
	likeness := func(s setting) float64 { return smetrics.JaroWinkler(strings.ToLower(name), s.name, 0.7, 4) }
	best = slices.MaxFunc(settings, func(a, b setting) int { return cmp.Compare(likeness(a), likeness(b)) })
	return best, likeness(best) >= alike
}
