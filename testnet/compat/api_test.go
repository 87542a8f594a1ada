package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const module = "github.com/healnode/healnode"

func TestTheGoAPIHasNoIncompatibleChange(t *testing.T) {
	release, current := versions(t)
	apidiff := filepath.Join(t.TempDir(), "apidiff.exe")
	_, err := output("tools", nil, "go", "build", "-o", apidiff, "golang.org/x/exp/cmd/apidiff")
	must(t, err)

	// apidiff exits with 0 whatever it finds, so its output is the verdict.
	incompatible := func(module, oldSource, newSource string) string {
		old := filepath.Join(t.TempDir(), "api")
		_, err := output(oldSource, nil, apidiff, "-m", "-w", old, module)
		must(t, err)
		changes, err := output(newSource, nil, apidiff, "-m", "-incompatible", old, module)
		must(t, err)
		return changes
	}
	if changes := incompatible(module, release.source, current.source); changes != "" {
		t.Errorf("a program that was written against the release may no longer compile:\n%s", changes)
	}

	// Silence must mean something: a break that is known has to show.
	sample := func(code string) string {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module sample\ngo 1.26\n"), 0o600))
		must(t, os.WriteFile(filepath.Join(dir, "sample.go"), []byte("package sample\n"+code), 0o600))
		return dir
	}
	if changes := incompatible("sample", sample("type I interface{ A() }"), sample("type I interface{ A(); B() }")); !strings.Contains(changes, "I.B") {
		t.Errorf("apidiff missed a method that was added to an interface: %q", changes)
	}
}
