package e2e

import (
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

// runIn runs a program to its end, and returns all that it printed.
func runIn(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

// lacking skips a test for want of something that CI must have.
func lacking(t *testing.T, what string, cause error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this needs %s: %v", what, cause)
	}
	t.Skipf("this needs %s: %v", what, cause)
}

var buildRelease = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("../../.ci/release", "-o", filepath.Join(scratch, "dist"), "linux/"+runtime.GOARCH).CombinedOutput()
})

func needClone(t *testing.T) {
	t.Helper()
	if _, err := os.Stat("../../.git"); err != nil {
		lacking(t, "a git clone", err)
	}
}

// archive returns the path of the release archive for this host.
func archive(t *testing.T) string {
	t.Helper()
	needClone(t)
	if out, err := buildRelease(); err != nil {
		t.Fatalf(".ci/release: %v\n%s", err, out)
	}
	paths, _ := filepath.Glob(filepath.Join(scratch, "dist", "*.tar.gz"))
	if len(paths) != 1 {
		t.Fatalf("the archives are %v", paths)
	}
	return paths[0]
}

// wantDemo runs a program far from the checkout, and with no Go on its PATH.
func wantDemo(t *testing.T, program string) {
	t.Helper()
	dir := t.TempDir()
	wantText(t, runIn(t, dir, "env", "-i", "TMPDIR="+dir, program, "demo", "star:5", "--deletions", "2"), "[2/2] killed", "Every promise held.")
}

func TestTheLinuxArchiveRunsTheDemo(t *testing.T) {
	path, dir := archive(t), t.TempDir()
	wantText(t, runIn(t, filepath.Dir(path), "sha256sum", "--check", "SHA256SUMS"), filepath.Base(path)+": OK")
	runIn(t, dir, "tar", "-xzf", path)
	program := filepath.Join(dir, strings.TrimSuffix(filepath.Base(path), ".tar.gz"), "healnode")

	file, err := elf.Open(program)
	must(t, err)
	defer file.Close()
	if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC }) {
		t.Error("the program is not static")
	}
	var built struct{ Version string }
	must(t, json.Unmarshal([]byte(runIn(t, dir, program, "version", "--json")), &built))
	number, stamped := strings.CutPrefix(built.Version, "v")
	if want := fmt.Sprintf("healnode_%s_linux_%s.tar.gz", number, runtime.GOARCH); !stamped || filepath.Base(path) != want {
		t.Errorf("%s holds version %s", filepath.Base(path), built.Version)
	}
	wantDemo(t, program)
}

func TestGoInstallFromACloneRunsTheDemo(t *testing.T) {
	needClone(t)
	clone, bin := t.TempDir(), t.TempDir()
	runIn(t, "../..", "git", "clone", "--quiet", ".", clone)
	// With the release's flags, what that has compiled serves here too.
	runIn(t, clone, "env", "GOBIN="+bin, "CGO_ENABLED=0", "go", "install", "-trimpath", "./cli/healnode")
	must(t, os.RemoveAll(clone))
	wantDemo(t, filepath.Join(bin, "healnode"))
}
