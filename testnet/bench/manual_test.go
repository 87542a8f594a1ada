package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

func TestTheManualShowsEveryRowAndNothingUnknown(t *testing.T) {
	text, err := os.ReadFile(manualPath("../.."))
	defaults, optionsErr := parseOptions(nil, io.Discard)
	if err != nil || optionsErr != nil {
		t.Fatal(err, optionsErr)
	}
	page, unshown := report.Page(text), allRows(defaults.Settings)
	for _, key := range page.Keys() {
		settings := defaults.Settings
		_, settings.Topology, _ = strings.Cut(key, " ")
		all := allRows(settings)
		i := slices.IndexFunc(all, func(row rows.Row) bool { return row.Key() == key })
		if i < 0 {
			t.Fatalf("there is no row %q", key)
		}
		if _, err := page.Fill(all[i].Report(nil), report.Run{Key: key}); err != nil {
			t.Error(err)
		}
		unshown = slices.DeleteFunc(unshown, func(row rows.Row) bool { return row.Name == all[i].Name })
	}
	for _, row := range unshown {
		t.Errorf("the manual lacks the row %s", row.Name)
	}
}

func TestOnlyAWholeRowIsWritten(t *testing.T) {
	const before = "| Work | own |\n| --- | --- |\n| it <!-- row: time --> | 1 ms |\n"
	m := manual{path: filepath.Join(t.TempDir(), "page.md")}
	if err := os.WriteFile(m.path, []byte(before), 0o600); err != nil {
		t.Fatal(err)
	}
	row := rows.Row{Name: "row", Contestants: []rows.Contestant{{Name: "own"}}, Figures: []report.Figure{{Name: "time", Unit: "ms"}}}
	good := report.Trial{Contestant: "own", Samples: report.Samples{"time": {2}}}
	for _, test := range []struct {
		other report.Trial
		want  string
	}{
		{report.Trial{Contestant: "own", Failure: "crash"}, before},
		{report.Trial{Contestant: "own", Skipped: "no root"}, before},
		{good, strings.Replace(before, "1 ms", "2 ms", 1)},
	} {
		err := m.write("row", 2, row.Report([]report.Trial{good, test.other}))
		if got, _ := os.ReadFile(m.path); string(got) != test.want || (err != nil) != (test.want == before) {
			t.Errorf("beside %+v: %v\n%s", test.other, err, got)
		}
	}
}
