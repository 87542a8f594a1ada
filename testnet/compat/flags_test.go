package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	commandLine = regexp.MustCompile(`(?m)^   ([a-z-]+)  `)
	// In help, a flag is followed by one space and a placeholder if it takes a value.
	flagMention = regexp.MustCompile(`(--?[a-z][a-z-]*)( [^ ,\[]+)?`)
)

// help returns a command's subcommands, and for each of its flags whether it takes a value.
func (v version) help(t *testing.T, path ...string) (subcommands []string, flags map[string]bool) {
	t.Helper()
	text, options, _ := strings.Cut(v.run(t, slices.Concat(path, []string{"--help"})...), "OPTIONS:\n")
	_, commands, _ := strings.Cut(text, "COMMANDS:\n")
	for _, match := range commandLine.FindAllStringSubmatch(commands, -1) {
		subcommands = append(subcommands, match[1])
	}
	flags = map[string]bool{}
	for line := range strings.Lines(options) {
		names, _, _ := strings.Cut(strings.TrimSpace(line), "  ")
		for _, match := range flagMention.FindAllStringSubmatch(names, -1) {
			flags[match[1]] = match[2] != ""
		}
	}
	delete(flags, "--help")
	delete(flags, "-h")
	return subcommands, flags
}

// With --help a command parses its flags, and then does nothing with them.
func TestEveryReleasedCommandAndFlagParses(t *testing.T) {
	release, current := versions(t)
	parse := func(path []string, args ...string) error {
		help, err := output("", nil, current.binary, slices.Concat(path, []string{"--help"}, args)...)
		// An unknown subcommand would get the help of its parent.
		if name := strings.Join(append([]string{"healnode"}, path...), " "); err == nil && !strings.Contains(help, name+" - ") {
			err = fmt.Errorf("there is no command %q", name)
		}
		return err
	}
	if parse([]string{"run"}, "--no-such-flag") == nil || parse([]string{"run"}, "--name") == nil {
		t.Fatal("--help hides wrong flags, so this test would show nothing")
	}

	var tried []string
	var visit func(path []string)
	visit = func(path []string) {
		subcommands, flags := release.help(t, path...)
		lines := [][]string{nil}
		for flag, takesValue := range flags {
			tried = append(tried, strings.Join(path, " ")+" "+flag)
			switch {
			case !takesValue: // alone, or if it now wanted a value it would take the next flag
				lines = append(lines, []string{flag})
			case !strings.HasPrefix(flag, "--"): // alone, since it may not stand beside its long form
				lines = append(lines, []string{flag, "0"})
			default: // text, numbers and durations can all be 0
				lines[0] = append(lines[0], flag, "0")
			}
		}
		for _, args := range lines {
			if err := parse(path, args...); err != nil {
				t.Error(err)
			}
		}
		for _, name := range subcommands {
			visit(slices.Concat(path, []string{name}))
		}
	}
	visit(nil)
	for _, known := range []string{"run --open", "peers remove --api", "testnet compose -o"} {
		if !slices.Contains(tried, known) {
			t.Errorf("%q was not found in the release's help", known)
		}
	}
}

// releasedSettings gives every setting of the release a value, in the JSON that
// is also TOML. Nothing listens on these addresses, or dials them.
func releasedSettings(dir string) map[string]string {
	path := func(name string) string { return fmt.Sprintf("%q", filepath.Join(dir, name)) }
	return map[string]string{
		"name": `"db-1"`, "data-dir": path("data"), "network": `"blue"`, "protocol": `"dash"`, "profile": `"wan"`,
		"listen": `["127.0.0.1:7430", "/ip4/127.0.0.1/tcp/7431"]`, "advertise": `["127.0.0.2:7430"]`,
		"peer": `["127.0.0.3:7420", "127.0.0.4"]`, "join": `["/ip4/127.0.0.5/tcp/7420"]`, "degree": "2",
		"key-file": path("swarm.key"), "open": "false",
		"api": `"127.0.0.1:7432"`, "api-token-file": path("token"), "api-host": `["db-1.test"]`,
		"max-trees": "4", "forget-after": `"1h"`, "replay-bytes": `"8MiB"`, "replay-time": `"30s"`,
		"on-event": `"cat"`, "on-event-type": `["peer-dead", "link-up"]`, "on-event-timeout": `"5s"`,
		"heartbeat": `"1s"`, "silence": `"4s"`, "witness-timeout": `"1s"`, "dial-timeout": `"3s"`, "redial-interval": `"5s"`,
		"log-level": `"debug"`, "log-format": `"json"`,
	}
}

func TestEveryReleasedSettingIsReadFromTheFileAVariableAndAFlag(t *testing.T) {
	release, current := versions(t)
	dir := t.TempDir()
	release.run(t, "keygen", filepath.Join(dir, "swarm.key"))
	must(t, os.WriteFile(filepath.Join(dir, "token"), []byte(strings.Repeat("0123456789", 4)), 0o600))

	settings := releasedSettings(dir)
	_, released := release.help(t, "run")
	for flag := range released {
		if _, set := settings[flag[2:]]; !set && flag != "--config" {
			t.Errorf("releasedSettings lacks %s", flag)
		}
	}

	var file string
	var variables, flags []string
	for name, value := range settings {
		file += name + " = " + value + "\n"
		values := slices.Sorted(maps.Values(leaves(t, value)))
		for i := range values {
			_ = json.Unmarshal([]byte(values[i]), &values[i]) // only text has quotes to lose
			flags = append(flags, "--"+name+"="+values[i])
		}
		variables = append(variables, "HEALNODE_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_"))+"="+strings.Join(values, ","))
	}
	path := filepath.Join(dir, "healnode.toml")
	must(t, os.WriteFile(path, []byte(file), 0o600))

	for source, given := range map[string]struct{ variables, args []string }{
		"file": {args: []string{"--config", path}}, "variable": {variables: variables}, "flag": {args: flags},
	} {
		understood := func(v version) map[string]string {
			out, err := output("", given.variables, v.binary, append([]string{"config", "check", "--json"}, given.args...)...)
			must(t, err)
			var report struct {
				Settings []struct {
					Name, Source string
					Values       []string
				}
			}
			must(t, json.Unmarshal([]byte(out), &report))
			byName := map[string]string{}
			for _, s := range report.Settings {
				byName[s.Name] = fmt.Sprint(s.Source, s.Values)
			}
			return byName
		}
		if want, got := understood(release), understood(current); len(want) != len(settings) || !maps.Equal(got, want) {
			t.Errorf("of %d settings by %s, the release understood\n%v\nand this version\n%v", len(settings), source, want, got)
		}
	}
}
