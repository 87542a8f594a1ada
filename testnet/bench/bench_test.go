package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	asBench = "HEALNODE_BENCH_TEST_MAIN"
	// withoutBuild saves linking healnode, for a run that starts no process of it.
	withoutBuild = " --healnode false"
)

func TestMain(m *testing.M) {
	if os.Getenv(asBench) != "" {
		main()
	}
	os.Exit(m.Run())
}

// command runs the bench with its temporary files in dir.
func command(t *testing.T, dir, args string) *exec.Cmd {
	if testing.Short() {
		t.Skip("this builds programs and runs them")
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], strings.Fields(args)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), asBench+"=1", "TMPDIR="+dir), t.Output()
	return cmd
}

// nodesIn counts the processes that run a program which the bench built in dir.
func nodesIn(dir string) (count int) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if args, _ := os.ReadFile(file); bytes.HasPrefix(args, []byte(filepath.Join(dir, "healnode-bench-"))) {
			count++
		}
	}
	return count
}

func checkNothingLeft(t *testing.T, dir string) {
	t.Helper()
	if left, _ := os.ReadDir(dir); len(left) > 0 || nodesIn(dir) > 0 {
		t.Errorf("%d processes are left, and the files %v", nodesIn(dir), left)
	}
}

// medians runs one row, and returns its medians by "figure/contestant".
func medians(t *testing.T, args string) map[string]float64 {
	dir := t.TempDir()
	out, err := command(t, dir, "--json --rounds 1 "+args).Output()
	var r report.Report
	if err != nil || json.Unmarshal(out, &r) != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	checkNothingLeft(t, dir)
	if skipped := r.Rows[0].Skipped; len(skipped) > 0 && os.Getenv("CI") == "true" {
		t.Fatal(skipped)
	} else if len(skipped) > 0 {
		t.Skip(skipped)
	}
	found := map[string]float64{}
	for _, f := range r.Rows[0].Figures {
		for _, result := range f.Results {
			if result.Summary != nil {
				found[f.Name+"/"+result.Contestant] = result.Median
			} else if !strings.Contains(args, "--only") {
				t.Fatalf("%s has no samples of %s", result.Contestant, f.Name)
			}
		}
	}
	return found
}

func TestProcessesAreMeasured(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows idle --processes 4 --idle 2s")
	for name, value := range got {
		if value <= 0 {
			t.Errorf("%s is %v", name, value)
		}
	}
	// Neither can notice sooner, however fast the machine.
	if got["time to notice silence/healnode"] < 1000 || got["time to notice silence/memberlist"] < 4000 {
		t.Errorf("silence was noticed too soon: %v", got)
	}
}

func TestHostsAreMeasured(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows broadcast --hosts 5 --senders 1 --burst 1s"+withoutBuild)
	for _, contestant := range []string{"healnode", "GossipSub", "GossipSub+PX"} {
		// Five nodes have 7 edges, so no message can travel more than 10 times for its 4 deliveries.
		if copies := got["copies a delivery/"+contestant]; copies < 0.5 || copies > 3 || got["delivered/"+contestant] != 100 {
			t.Errorf("%s: %v", contestant, got)
		}
	}
}

func TestADistantLinkIsNoFasterThanItsRoundTripAllows(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows repair-200ms --only healnode --tree-nodes 4 --burst 600ms"+withoutBuild)
	// A closed connection takes half a round trip to show, and a new one needs handshakes.
	if got["worst message/healnode"] < 2 || got["repair/healnode"] < 2 || got["delivered/healnode"] != 100 {
		t.Error(got)
	}
}

func TestAHubsLinksShareItsUplink(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows uplink-1m --only stream --message 31250"+withoutBuild)
	// Four copies of that size are a million bits.
	if got["until all have it/stream"] < 1000 || got["delivered/stream"] != 100 {
		t.Error(got)
	}
}

func TestNewsIsTimedUntilTheLastNodeHasIt(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows news --processes 4")
	// memberlist suspects a node for 4 s before anyone calls it failed.
	if got["crash of another/memberlist"] < 4000 || got["crash of another/healnode"] <= 0 || got["tag change/healnode"] <= 0 {
		t.Error(got)
	}
}

func TestFloodsAreMeasured(t *testing.T) {
	t.Parallel()
	got := medians(t, "--rows bulk --only healnode --burst 500ms --message 65536"+withoutBuild)
	if got["throughput/healnode"] <= 0 || got["delivered/healnode"] != 100 {
		t.Error(got)
	}
}

func TestNoNodeOutlivesTheBench(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			awaitNodes := func(want int) {
				t.Helper()
				err := base.Await(t.Context(), 5*base.Patience, func() error {
					if count := nodesIn(dir); count != want {
						return fmt.Errorf("%d nodes run, want %d", count, want)
					}
					return nil
				})
				if err != nil {
					t.Fatal(err)
				}
			}
			cmd := command(t, dir, "--rows idle --only memberlist --processes 4 --rounds 2 --idle 1h"+withoutBuild)
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			awaitNodes(8)
			if err := cmd.Process.Signal(signal); err != nil || cmd.Wait() == nil {
				t.Fatalf("the bench was not stopped: %v", err)
			}
			if signal == syscall.SIGINT {
				checkNothingLeft(t, dir)
			}
			awaitNodes(0)
		})
	}
}

func TestWrongUsageNamesTheFix(t *testing.T) {
	pieces := filepath.Join(t.TempDir(), "pieces.txt")
	if err := os.WriteFile(pieces, []byte("a b\nb c\nd e\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"--rows kill,murder":                  `no row "murder"`,
		"--rounds 0":                          "give from 1 to 100",
		"--idle 5":                            "see --help",
		"kill":                                "choose rows with --rows",
		"--rows hosts":                        "give both",
		"--rows hosts --topology " + pieces:   "give a connected topology",
		"--rows rate --only memberlist":       "has no contestant",
		"--write --hosts 8":                   "leave out --hosts or --write",
		"--write --only healnode":             "leave out --only or --write",
		"--plot a.svg":                        "add it to --rows",
		"--rows degree --plot absent/a.svg":   "make that folder",
		"--rows rest --small 200 --large 200": "must be less",
	} {
		var stdout, stderr bytes.Buffer
		if code := exitCode(strings.Fields(args), &stdout, &stderr); code != 2 || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: exit code %d, %q", args, code, &stderr)
		}
	}
}
