package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

// runConfig is all that run can be told.
type runConfig struct {
	daemon.Config
	logLevel, logFormat string
	hook                hook
	testInterval        time.Duration
	queryCommands       map[string]string
	choices             []choice
}

var logLevels = map[string]slog.Level{
	"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
}

func defaultRunConfig() *runConfig {
	return &runConfig{Config: daemon.DefaultConfig(), logLevel: "info", logFormat: "text", hook: hook{timeout: 30 * time.Second}}
}

// check judges the settings as the start of a node does.
func (r *runConfig) check(ctx context.Context) (warnings []string, err error) {
	cfg := r.Config
	cfg.Handlers = r.hook.handlers(slog.Default())
	warnings, err = cfg.Check(ctx)
	return warnings, blameInput(err)
}

// settings is the one list from which flags, variables and keys all come.
func (r *runConfig) settings() []setting {
	lan, wan := overlay.LAN(), overlay.WAN()
	timing := func(name string, to *time.Duration, lan, wan time.Duration, usage string) setting {
		s := durationSetting(name, to, usage)
		s.fallback = fmt.Sprintf("%v on lan, %v on wan", lan, wan)
		return s
	}
	return []setting{
		textSetting("name", &r.Name, "the node's `NAME`, for people"),
		r.tagSetting(),
		pathSetting("data-dir", &r.DataDir, "keep the identity and saved state in `DIR`"),
		listSetting("listen", &r.Listen, "listen on `ADDR` (default: 127.0.0.1:7420, or :7420, all interfaces, with --key-file or --open)"),
		listSetting("advertise", &r.Advertise, "tell peers to dial `ADDR` instead of where the node listens"),
		listSetting("peer", &r.Peers, "keep a base edge to `ADDR`"),
		listSetting("join", &r.Join, "enter the overlay through `ADDR`"),
		numberSetting("degree", &r.Degree, "pick `K` base edges after --join"),
		textSetting("protocol", &r.Protocol, "heal with the protocol `NAME`"),
		textSetting("network", &r.Network, "link only to nodes with this network `NAME`"),
		pathSetting("key-file", &r.KeyFile, "link only to nodes with the network key in `FILE`; see keygen"),
		pathSetting("second-key-file", &r.SecondKeyFile, "accept the key in `FILE` too, while the overlay changes keys"),
		switchSetting("strict-key", &r.StrictKey, "refuse peers that give no proof of the key; recommended, unless older nodes must link"),
		switchSetting("open", &r.Open, "listen beyond loopback with no key, so that anyone may become a member"),
		textSetting("profile", &r.Profile, "use the timings of `PROFILE`: lan or wan"),
		r.apiSetting(),
		r.tokenSetting(),
		listSetting("api-host", &r.APIHosts, "with a token, let clients call the API by the host name `NAME` too"),
		numberSetting("max-trees", &r.MaxTrees, "hold at most `K` places"),
		offSetting("members", &r.NoMembers, "keep a list of all members; --members=false saves its memory and traffic"),
		offSetting("relay", &r.NoRelay, "carry connections between members that cannot dial each other; --relay=false declines"),
		durationSetting("forget-after", &r.ForgetAfter, "redial a dead peer, and list a dead member, for `DURATION`"),
		sizeSetting("replay-bytes", &r.ReplayBytes, "keep `SIZE` of broadcasts, for nodes that must catch up"),
		durationSetting("replay-time", &r.ReplayTime, "keep broadcasts for `DURATION`"),
		textSetting("on-event", &r.hook.command, "run the shell `COMMAND` for each event, with the event as JSON on standard input"),
		listSetting("on-event-type", &r.hook.types, "run it only for events of `TYPE`, such as peer-dead"),
		durationSetting("on-event-timeout", &r.hook.timeout, "kill it after `DURATION`"),
		r.onQuerySetting(),
		durationSetting("on-query-timeout", &r.QueryTimeout, "kill such a command after `DURATION`"),
		numberSetting("on-query-limit", &r.QueryLimit, "run each such command at most `N` times at once"),
		timing("heartbeat", &r.Timing.Heartbeat, lan.Heartbeat, wan.Heartbeat, "send a heartbeat on each link every `DURATION`"),
		timing("silence", &r.Timing.Silence, lan.Silence, wan.Silence, "ask witnesses about a peer that is quiet for `DURATION`"),
		timing("witness-timeout", &r.Timing.Witness, lan.Witness, wan.Witness, "give witnesses `DURATION` to answer"),
		timing("dial-timeout", &r.Timing.Dial, lan.Dial, wan.Dial, "give up a dial after `DURATION`"),
		timing("redial-interval", &r.Timing.Redial, lan.Redial, wan.Redial, "redial an absent peer at least every `DURATION`"),
		testIntervalSetting(&r.testInterval),
		choiceSetting("log-level", &r.logLevel, slices.Sorted(maps.Keys(logLevels)), "log from `LEVEL` up: debug, info, warn or error"),
		choiceSetting("log-format", &r.logFormat, []string{"text", "json"}, "log in `FORMAT`: text or json"),
	}
}

func (r *runConfig) apiSetting() setting {
	return textSetting("api", &r.API, "the daemon's HTTP API is at `HOST:PORT`")
}

func (r *runConfig) tokenSetting() setting {
	return pathSetting("api-token-file", &r.APITokenFile, "the API's token is in `FILE`; needed for an --api beyond loopback")
}

// settingFlags are the flags of run, and of the verbs that judge its settings.
func settingFlags(more ...cli.Flag) []cli.Flag {
	flags := []cli.Flag{configFlag()}
	for _, s := range defaultRunConfig().settings() {
		flags = append(flags, s.flag())
	}
	return append(flags, more...)
}

// setting is one flag of run, with its variable and its key in the file.
type setting struct {
	name, usage string
	fallback    string // the default, as help shows it
	value       string // when the setting was listed, for comparing
	kind        settingKind
	set         func(values []string) error // gets one value, unless it is a list
	// splitVariable, if set, finds the values in the variable. Such a setting is a list of
	// KEY=VALUE, which the file may also give as a table.
	splitVariable func(string) []string
}

type settingKind int

const (
	plainValue settingKind = iota
	pathValue
	listValue
	switchValue
)

func (s setting) variable() string {
	return "HEALNODE_" + strings.ToUpper(strings.ReplaceAll(s.name, "-", "_"))
}

func (s setting) flag() cli.Flag {
	switch s.kind {
	case listValue:
		return &cli.StringSliceFlag{Name: s.name, Usage: s.usage}
	case switchValue:
		return &cli.BoolFlag{Name: s.name, Usage: s.usage, DisableDefaultText: true}
	}
	return &cli.StringFlag{Name: s.name, Usage: s.usage, DefaultText: s.fallback}
}

func parsedSetting[T any](name string, to *T, usage string, parse func(string) (T, error)) setting {
	return setting{name: name, usage: usage, fallback: fmt.Sprint(*to), value: fmt.Sprint(*to), set: func(values []string) (err error) {
		if *to, err = parse(values[0]); err != nil {
			return fmt.Errorf("%q %w", values[0], err)
		}
		return nil
	}}
}

func textSetting(name string, to *string, usage string) setting {
	return parsedSetting(name, to, usage, func(text string) (string, error) { return text, nil })
}

func pathSetting(name string, to *string, usage string) setting {
	s := textSetting(name, to, usage)
	s.kind = pathValue
	return s
}

func listSetting(name string, to *[]string, usage string) setting {
	return setting{name: name, usage: usage, value: fmt.Sprint(*to), kind: listValue, set: func(values []string) error {
		// No address has a comma or a space, so any value may hold several.
		*to = strings.Fields(strings.ReplaceAll(strings.Join(values, " "), ",", " "))
		return nil
	}}
}

func choiceSetting(name string, to *string, choices []string, usage string) setting {
	return parsedSetting(name, to, usage, func(text string) (string, error) {
		if text = strings.ToLower(text); !slices.Contains(choices, text) {
			return "", fmt.Errorf("is not one of %s", strings.Join(choices, ", "))
		}
		return text, nil
	})
}

func numberSetting(name string, to *int, usage string) setting {
	return parsedSetting(name, to, usage, func(text string) (int, error) {
		number, err := strconv.Atoi(text)
		if err != nil {
			return 0, errors.New("is not a whole number")
		}
		return number, nil
	})
}

func sizeSetting(name string, to *int, usage string) setting {
	s := parsedSetting(name, to, usage, func(text string) (int, error) {
		digits, shift := text, 0
		for i, unit := range []string{"KiB", "MiB", "GiB"} {
			if number, found := strings.CutSuffix(text, unit); found {
				digits, shift = strings.TrimSpace(number), 10*(i+1)
			}
		}
		number, err := strconv.ParseUint(digits, 10, 32)
		if err != nil {
			return 0, errors.New("is not a size: write bytes, or a whole number of KiB, MiB or GiB, such as 32MiB")
		}
		return int(number << shift), nil
	})
	s.fallback = fmt.Sprintf("%dMiB", *to>>20)
	return s
}

func durationSetting(name string, to *time.Duration, usage string) setting {
	return parsedSetting(name, to, usage, func(text string) (time.Duration, error) {
		duration, err := time.ParseDuration(text)
		if err != nil || duration <= 0 {
			return 0, errors.New("is not a duration above zero, such as 500ms, 10s or 24h")
		}
		return duration, nil
	})
}

func switchSetting(name string, to *bool, usage string) setting {
	s := parsedSetting(name, to, usage, func(text string) (bool, error) {
		on, err := strconv.ParseBool(text)
		if err != nil {
			return false, errors.New("is neither true nor false")
		}
		return on, nil
	})
	s.kind = switchValue
	return s
}
