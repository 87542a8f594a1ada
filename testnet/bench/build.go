package main

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

const product = "github.com/healnode/healnode"

// buildPrograms builds healnode in its own module, so that it has the
// dependencies that it ships with.
func buildPrograms(ctx context.Context, s *rows.Settings, dir string, progress io.Writer) error {
	goTool := func(args ...string) (string, error) {
		cmd := exec.CommandContext(ctx, "go", args...)
		cmd.Stderr = progress
		out, err := cmd.Output()
		if err != nil {
			return "", fmt.Errorf("go %s: %w; run the bench in testnet/bench of a checkout, with go on the PATH", strings.Join(args, " "), err)
		}
		return strings.TrimSpace(string(out)), nil
	}
	checkout, err := goTool("list", "-m", "-f", "{{.Dir}}", product)
	if err != nil {
		return err
	}
	fmt.Fprintln(progress, "building")
	s.Member = filepath.Join(dir, "member")
	if _, err := goTool("build", "-C", filepath.Join(checkout, "testnet", "bench"), "-o", s.Member, "./member"); err != nil {
		return err
	}
	if s.Healnode != "" {
		if s.Healnode, err = exec.LookPath(s.Healnode); err != nil {
			return fmt.Errorf("--healnode: %w", err)
		}
		return nil
	}
	s.Healnode = filepath.Join(dir, "healnode")
	_, err = goTool("build", "-C", checkout, "-o", s.Healnode, "./cli/healnode")
	return err
}
