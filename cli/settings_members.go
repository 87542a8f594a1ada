package cli

import (
	"fmt"
	"strings"

	"github.com/healnode/healnode/daemon"
)

// pairSetting is a list of KEY=VALUE. A value may hold spaces and commas, so only its
// variable is split.
func pairSetting(name, value, usage string, split func(string) []string, set func(pairs []string) error) setting {
	return setting{name: name, usage: usage, value: value, kind: listValue, splitVariable: split, set: set}
}

func (r *runConfig) tagSetting() setting {
	return pairSetting("tag", fmt.Sprintf("%q", r.Tags), "give the node the tag `KEY=VALUE`, which every member sees", linesOrCommas,
		func(pairs []string) (err error) {
			r.Tags, err = daemon.ParseTags(pairs)
			return err
		})
}

// offSetting is a switch that is on by default, for a field that turns something off.
func offSetting(name string, off *bool, usage string) setting {
	on := !*off
	s := switchSetting(name, &on, usage+" (default: on)")
	parse := s.set
	s.set = func(values []string) error {
		err := parse(values)
		*off = !on
		return err
	}
	return s
}

func nonEmptyLines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

// linesOrCommas splits a single line at its commas.
func linesOrCommas(text string) []string {
	if strings.Contains(text, "\n") {
		return nonEmptyLines(text)
	}
	pairs := strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
	for i := range pairs {
		pairs[i] = strings.TrimSpace(pairs[i])
	}
	return pairs
}
