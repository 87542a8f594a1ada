package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

const product = "github.com/healnode/healnode"

// goTool runs the go command. Programs are built without cgo, as in the release
// archives and the image.
func goTool(ctx context.Context, progress io.Writer, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0"), progress
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w; run the bench in testnet/bench of a checkout, with go on the PATH", strings.Join(args, " "), err)
	}
	return strings.TrimSpace(string(out)), nil
}

func findCheckout(ctx context.Context, progress io.Writer) (string, error) {
	return goTool(ctx, progress, "list", "-m", "-f", "{{.Dir}}", product)
}

// buildPrograms builds healnode in its own module, so that it has the
// dependencies that it ships with.
func buildPrograms(ctx context.Context, s *rows.Settings, checkout, dir string, progress io.Writer) (err error) {
	fmt.Fprintln(progress, "building")
	s.Member = filepath.Join(dir, "member")
	if _, err := goTool(ctx, progress, "build", "-C", filepath.Join(checkout, "testnet", "bench"), "-o", s.Member, "./member"); err != nil {
		return err
	}
	if s.Healnode != "" {
		if s.Healnode, err = exec.LookPath(s.Healnode); err != nil {
			return fmt.Errorf("--healnode: %w", err)
		}
		return nil
	}
	s.Healnode = filepath.Join(dir, "healnode")
	_, err = goTool(ctx, progress, "build", "-C", checkout, "-o", s.Healnode, "./cli/healnode")
	return err
}
