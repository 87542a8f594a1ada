package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
)

// completionScripts ask the program itself, so they never fall behind it. Where
// it offers nothing, they offer files.
var completionScripts = map[string]string{
	"bash": `_healnode() {
  local word words=()
  # Bash splits --flag=value into three words.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD}"; do
    [[ $word == = ]] || words+=("$word")
  done
  [[ ${COMP_WORDS[COMP_CWORD]} != = ]] || words+=("")
  COMPREPLY=($(command healnode __complete -- "${words[@]}" 2>/dev/null))
}
complete -o default -F _healnode healnode
`,
	"zsh": `#compdef healnode
_healnode() {
  local -a offers=(${(f)"$(command healnode __complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (($#offers)); then
    compadd -a offers
  else
    compset -P '--*='
    _files
  fi
}
if [[ $funcstack[1] == _healnode ]]; then _healnode; else compdef _healnode healnode; fi
`,
	"fish": `function __healnode_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    command healnode __complete -- $words[2..] "$word" 2>/dev/null | string match '*'; and return
    set -l flag (string match -r -- '^--[^=]*=' "$word")
    string join \n -- "$flag"(__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$word"))
end
complete -c healnode -f -a '(__healnode_complete)'
`,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print the completion script for bash, zsh or fish",
		ArgsUsage: "SHELL",
		Description: "bash, in ~/.bashrc:  source <(healnode completion bash)\n" +
			"zsh, in ~/.zshrc:    source <(healnode completion zsh)\n" +
			"fish, once:          healnode completion fish > ~/.config/fish/completions/healnode.fish",
		Action: func(c *cli.Context) error {
			script, known := completionScripts[c.Args().First()]
			if !known || c.NArg() > 1 {
				return onUsageError(c, errors.New("name one shell: bash, zsh or fish"), false)
			}
			_, err := io.WriteString(c.App.Writer, script)
			return err
		},
	}
}

// completeCommand stands in for the parser's own completion, which runs the
// verb if the line has a "--".
func completeCommand() *cli.Command {
	return &cli.Command{
		Name:   "__complete",
		Hidden: true,
		Action: func(c *cli.Context) error {
			for _, offer := range complete(&cli.Command{Subcommands: c.App.Commands}, c.Args().Slice()) {
				if _, err := fmt.Fprintln(c.App.Writer, offer); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// complete returns what the last of the words may become.
func complete(verb *cli.Command, words []string) []string {
	if len(words) == 0 {
		return nil
	}
	before, word := words[:len(words)-1], words[len(words)-1]
	for len(before) > 0 && verb.Command(before[0]) != nil {
		verb, before = verb.Command(before[0]), before[1:]
	}

	var offers []string
	switch flag, _, hasValue := strings.Cut(word, "="); {
	case slices.Contains(before, "--"):
	case len(before) > 0 && awaitsValue(verb, before[len(before)-1]):
		offers = flagValues(before[len(before)-1])
	case hasValue:
		for _, value := range flagValues(flag) {
			offers = append(offers, flag+"="+value)
		}
	case strings.HasPrefix(word, "-"):
		offers = []string{"--help"}
		for _, flag := range verb.VisibleFlags() {
			offers = append(offers, "--"+flag.Names()[0])
		}
	case len(before) > 0:
	case verb.Name == "completion":
		offers = slices.Collect(maps.Keys(completionScripts))
	default:
		for _, command := range verb.VisibleCommands() {
			offers = append(offers, command.Name)
		}
	}
	slices.Sort(offers)
	return slices.DeleteFunc(slices.Compact(offers), func(offer string) bool { return !strings.HasPrefix(offer, word) })
}

func awaitsValue(verb *cli.Command, word string) bool {
	return strings.HasPrefix(word, "-") && takesValue(verb, strings.TrimLeft(word, "-"))
}

func flagValues(flag string) (values []string) {
	switch strings.TrimLeft(flag, "-") {
	case "protocol":
		for _, p := range protocols.All() {
			values = append(values, p.Name)
		}
	case "type", "on-event-type":
		for _, t := range overlay.EventTypes() {
			values = append(values, string(t))
		}
	case "status":
		return []string{string(overlay.Alive), string(overlay.Left), string(overlay.Failed)}
	case "profile":
		return []string{"lan", "wan"}
	case "log-level":
		return slices.Collect(maps.Keys(logLevels))
	case "log-format":
		return []string{"text", "json"}
	}
	return values
}
