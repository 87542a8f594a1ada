package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"

	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

// manual is the page of the checkout that shows the figures.
type manual struct {
	path, commit string
}

func manualPath(checkout string) string { return filepath.Join(checkout, "docs", "performance.md") }

// openManual comes before the run, so that nothing is measured that cannot be written.
func openManual(ctx context.Context, checkout string, machine report.Machine, chosen []rows.Row) (*manual, error) {
	m := &manual{path: manualPath(checkout)}
	text, err := os.ReadFile(m.path)
	if err != nil {
		return nil, err
	}
	if hardware := machine.Hardware(); !strings.Contains(string(text), hardware) {
		return nil, fmt.Errorf("the figures in %s are from another machine; name %q there, and run every row", m.path, hardware)
	}
	for _, row := range chosen {
		if !slices.Contains(report.Page(text).Keys(), row.Key()) {
			return nil, fmt.Errorf("no table in %s has a line with <!-- %s: FIGURE -->; add one, or leave out --write", m.path, row.Key())
		}
	}
	commit, err := exec.CommandContext(ctx, "git", "-C", checkout, "rev-parse", "--short", "HEAD").Output()
	if err != nil {
		return nil, fmt.Errorf("--write names the commit, and so needs a git clone: %w", err)
	}
	m.commit = strings.TrimSpace(string(commit))
	return m, nil
}

// write puts one row's figures into the page, unless a trial failed or was
// skipped: the rounds that went well are no fair sample.
func (m *manual) write(key string, rounds int, result report.Row) error {
	if len(result.Failures)+len(result.Skipped) > 0 {
		return fmt.Errorf("the row %s is incomplete, so %s keeps its figures", result.Name, m.path)
	}
	// Rows that only wait may run side by side, from separate commands.
	lock := flock.New(filepath.Dir(m.path), flock.SetFlag(os.O_RDONLY))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	text, err := os.ReadFile(m.path)
	if err != nil {
		return err
	}
	page, err := report.Page(text).Fill(result, report.Run{Key: key, Rounds: rounds, Commit: m.commit})
	if err != nil {
		return fmt.Errorf("%s: %w", m.path, err)
	}
	return renameio.WriteFile(m.path, []byte(page), 0o644)
}
