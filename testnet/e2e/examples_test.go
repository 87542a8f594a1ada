package e2e

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// buildExample builds a program of docs/examples in a module of its own, which
// can reach only what healnode exports. It needs no network, since that module
// has healnode's requirements.
func buildExample(t *testing.T, name string, under int) (program string) {
	t.Helper()
	root, err := filepath.Abs("../..")
	must(t, err)
	read := func(path string) []byte {
		text, err := os.ReadFile(filepath.Join(root, path))
		must(t, err)
		return text
	}
	const module = "github.com/healnode/healnode"
	source, dir := read("docs/examples/"+name+".go"), t.TempDir()
	if lines := bytes.Count(source, []byte("\n")); lines >= under {
		t.Errorf("%s has %d lines, and the manual says under %d", name, lines, under)
	}
	requirements := bytes.Replace(read("go.mod"), []byte("module "+module), []byte("module example.com/"+name), 1)
	for file, text := range map[string][]byte{
		"go.mod":  fmt.Appendf(requirements, "\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, root),
		"go.sum":  read("go.sum"),
		"main.go": bytes.TrimPrefix(source, []byte("//go:build ignore")),
	} {
		must(t, os.WriteFile(filepath.Join(dir, file), text, 0o600))
	}

	program = filepath.Join(dir, name+".exe")
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", program)
	build.Dir, build.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return program
}

// terminal is a running program, as its user sees it.
type terminal struct {
	t        *testing.T
	process  *exec.Cmd
	keyboard io.WriteCloser
	out, log *bufio.Scanner
}

func openTerminal(t *testing.T, program string, args ...string) *terminal {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	process := exec.CommandContext(ctx, program, args...)
	process.Dir = t.TempDir()
	keyboard, err := process.StdinPipe()
	must(t, err)
	out, err := process.StdoutPipe()
	must(t, err)
	log, err := process.StderrPipe()
	must(t, err)
	must(t, process.Start())
	t.Cleanup(func() {
		cancel()
		_ = process.Wait()
	})
	return &terminal{t, process, keyboard, bufio.NewScanner(out), bufio.NewScanner(log)}
}

// logs reads the log up to a match, and returns that.
func (c *terminal) logs(pattern string) string {
	c.t.Helper()
	for c.log.Scan() {
		if found := regexp.MustCompile(pattern).FindString(c.log.Text()); found != "" {
			return found
		}
	}
	c.t.Fatalf("%v never logged %s", c.process.Args, pattern)
	return ""
}

const listenAddress = `/ip4/127\.0\.0\.1/tcp/\d+`

// types enters a line, and wants the next line on each screen to be want.
func (c *terminal) types(line, want string, screens ...*terminal) {
	c.t.Helper()
	_, err := fmt.Fprintln(c.keyboard, line)
	must(c.t, err)
	for _, screen := range screens {
		if screen.out.Scan(); screen.out.Text() != want {
			c.t.Fatalf("%v printed %q, want %q", screen.process.Args, screen.out.Text(), want)
		}
	}
}

func TestTheChatRunsAsAModuleOfItsOwn(t *testing.T) {
	t.Parallel()
	chat := buildExample(t, "chat", 60)
	ann := openTerminal(t, chat, "-name", "ann")
	bob := openTerminal(t, chat, "-name", "bob", "-join", ann.logs(listenAddress))
	bob.logs("link-up")
	bob.types("hello", `"bob: hello"`, ann, bob)
	ann.types("\x1b[2J", `"ann: \x1b[2J"`, ann, bob)

	must(t, bob.keyboard.Close())
	ann.logs("peer-left")
	must(t, bob.process.Wait())
}

func TestTheCounterAgreesAcrossTheDeathOfItsHub(t *testing.T) {
	t.Parallel()
	counter := buildExample(t, "counter", 60)
	hub := openTerminal(t, counter, "hub", "127.0.0.1:0")
	address := hub.logs(listenAddress)
	ann, bob := openTerminal(t, counter, "ann", "127.0.0.1:0", address), openTerminal(t, counter, "bob", "127.0.0.1:0", address)
	ann.logs("link-up")
	bob.logs("link-up")
	ann.types("", "1", hub, ann, bob)
	bob.types("", "2", hub, ann, bob)
	must(t, hub.process.Process.Kill())
	ann.types("", "3", ann, bob)
}

func TestTheMapHandsItsEntriesToANewcomer(t *testing.T) {
	t.Parallel()
	program := buildExample(t, "map", 80)
	first := openTerminal(t, program)
	first.types("colour=red", `"red"`, first)
	second := openTerminal(t, program, first.logs(listenAddress))
	second.types("colour", `"red"`, second)
	second.types("colour=blue", `"blue"`, second)

	must(t, first.process.Process.Kill())
	third := openTerminal(t, program, second.logs(listenAddress))
	third.types("colour", `"blue"`, third)
}
