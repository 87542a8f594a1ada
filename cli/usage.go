package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// usageError marks wrong usage or input, for which the exit code is 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func onUsageError(c *cli.Context, err error, _ bool) error {
	return usageError{fmt.Errorf("%w; see %q", err, c.Command.HelpName+" --help")}
}

// needVerb is the action of a command that only groups others.
func needVerb(c *cli.Context) error {
	if c.Args().Present() {
		return onUsageError(c, fmt.Errorf("unknown command %q", c.Args().First()), false)
	}
	if err := cli.ShowSubcommandHelp(c); err != nil {
		return err
	}
	return onUsageError(c, fmt.Errorf("%s needs a command", c.Command.HelpName), false)
}

func reportUsageErrors(commands []*cli.Command) {
	for _, command := range commands {
		command.OnUsageError = onUsageError
		if command.Action == nil {
			command.Action = needVerb
		}
		// Without this, a node or a file named "help" could not be an argument.
		command.HideHelpCommand = true
		reportUsageErrors(command.Subcommands)
	}
}

// flagsFirst moves a verb's flags ahead of its arguments, since the parser
// stops at the first argument and users put flags anywhere.
func flagsFirst(commands []*cli.Command, args []string) []string {
	var verb *cli.Command
	start := 1
	for ; start < len(args); start++ {
		i := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(args[start]) })
		if i < 0 {
			break
		}
		verb, commands = commands[i], commands[i].Subcommands
	}
	if verb == nil {
		return args
	}

	flags, operands := slices.Clone(args[:start]), []string{"--"}
	for i := start; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
			return slices.Concat(flags, operands, args[i+1:])
		case arg == "-" || !strings.HasPrefix(arg, "-"):
			operands = append(operands, arg)
		case !takesValue(verb, strings.TrimLeft(arg, "-")):
			flags = append(flags, arg)
		case i+1 == len(args):
			return append(flags, arg) // the parser reports the missing value
		default:
			flags = append(flags, arg, args[i+1])
			i++
		}
	}
	return append(flags, operands...)
}

func takesValue(verb *cli.Command, name string) bool {
	return slices.ContainsFunc(verb.Flags, func(flag cli.Flag) bool {
		documented, ok := flag.(cli.DocGenerationFlag)
		return ok && documented.TakesValue() && slices.Contains(flag.Names(), name)
	})
}
