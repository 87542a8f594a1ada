package cli

import (
	"strings"
	"testing"
)

func TestCompletionOffersVerbsFlagsAndValues(t *testing.T) {
	for line, want := range map[string]string{
		"do":                        "doctor",
		"_":                         "",
		"peers ":                    "add remove",
		"peers add --api-":          "--api-token-file",
		"config check --log-":       "--log-format --log-level",
		"run --open --profile ":     "lan wan",
		"run --protocol=forgiving-": "--protocol=forgiving-graph --protocol=forgiving-tree",
		"run --config ":             "",
		"events --type link-b":      "link-broken",
		"completion ":               "bash fish zsh",
		"keygen -- -":               "",
	} {
		got := nodeVerb(t, 0, append([]string{"__complete", "--"}, strings.Split(line, " ")...)...)
		if got := strings.Join(strings.Fields(got), " "); got != want {
			t.Errorf("%q completes to %q, want %q", line, got, want)
		}
	}
	nodeVerb(t, 2, "completion", "csh")
}
