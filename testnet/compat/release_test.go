package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// releaseCommit is the last release.
const releaseCommit = "0a84af2b2fdd4176af00c4f72d6520bb14c15a0f"

const checkout = "../.."

// patience bounds every wait. It is there to end a hang, not to time anything.
const patience = time.Minute

var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "healnode-compat-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// A version is a source tree of healnode, and the program built from it.
type version struct{ name, source, binary string }

var findRelease = sync.OnceValue(func() error {
	_, err := output(checkout, nil, "git", "cat-file", "-e", releaseCommit+"^{commit}")
	return err
})

var buildRelease = sync.OnceValues(func() (version, error) {
	source := filepath.Join(scratch, "source")
	if err := os.Mkdir(source, 0o700); err != nil {
		return version{}, err
	}
	if _, err := output(checkout, nil, "git", "archive", "-o", source+".tar", releaseCommit); err != nil {
		return version{}, err
	}
	if _, err := output(source, nil, "tar", "-xf", source+".tar"); err != nil {
		return version{}, err
	}
	return build("release", source)
})

var buildCurrent = sync.OnceValues(func() (version, error) {
	// go test reuses a result until a file changes that the test itself has looked
	// at, and it does not see what the compiler reads.
	for _, depth := range []string{"*/*.go", "*/*/*.go", "*/*/*/*.go", "*/*/*/*/*.go"} {
		_, _ = filepath.Glob(filepath.Join(checkout, depth))
	}
	return build("current", checkout)
})

func build(name, source string) (version, error) {
	v := version{name, source, filepath.Join(scratch, name+".exe")}
	_, err := output(source, nil, "go", "build", "-o", v.binary, "./cli/healnode")
	return v, err
}

// versions begins every test.
func versions(t *testing.T) (release, current version) {
	t.Helper()
	if testing.Short() {
		t.Skip("this builds two versions of healnode")
	}
	if err := findRelease(); err != nil {
		stop := t.Skipf
		if os.Getenv("CI") == "true" {
			stop = t.Fatalf
		}
		stop(`this needs a git clone that has the release; in a shallow one, run "git fetch --unshallow": %v`, err)
	}
	t.Parallel()
	go func() { _, _ = buildCurrent() }()
	release, releaseErr := buildRelease()
	current, err := buildCurrent()
	must(t, releaseErr)
	must(t, err)
	return release, current
}

// command has only the given HEALNODE_ variables, and none of the user's.
func command(variables []string, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "HEALNODE_") }), variables...)
	return cmd
}

func output(dir string, variables []string, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := command(variables, program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, out, &stderr)
	}
	return string(out), err
}

// run runs a command of healnode that must succeed, and returns its output.
func (v version) run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := output("", nil, v.binary, args...)
	must(t, err)
	return out
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await waits until condition returns nil.
func await(t *testing.T, condition func() error) {
	t.Helper()
	for began := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		err := condition()
		if err == nil || time.Since(began) > patience {
			must(t, err)
			return
		}
	}
}

// leaves returns each value in a JSON document by its path, such as ".links.0.name".
func leaves(t *testing.T, document string) map[string]string {
	t.Helper()
	found := map[string]string{}
	var walk func(path string, value json.RawMessage)
	walk = func(path string, value json.RawMessage) {
		var object map[string]json.RawMessage
		var array []json.RawMessage
		if json.Unmarshal(value, &object) != nil && json.Unmarshal(value, &array) != nil {
			found[path] = string(value)
		}
		for key, field := range object {
			walk(path+"."+key, field)
		}
		for i, element := range array {
			walk(fmt.Sprint(path, ".", i), element)
		}
	}
	if walk("", json.RawMessage(document)); !json.Valid([]byte(document)) || len(found) == 0 {
		t.Fatalf("want JSON with some value in it, got %q", document)
	}
	return found
}

// wantKept wants every value of one JSON document in its place in another, which
// may have more. A value under one of the changing keys need only be there.
func wantKept(t *testing.T, what, before, after string, changing ...string) {
	t.Helper()
	got := leaves(t, after)
	for path, want := range leaves(t, before) {
		mayChange := slices.ContainsFunc(strings.Split(path, "."), func(key string) bool { return slices.Contains(changing, key) })
		if value, present := got[path]; !present || value != want && !mayChange {
			t.Errorf("%s: %s was %s, and is now %q", what, path, want, value)
		}
	}
}
