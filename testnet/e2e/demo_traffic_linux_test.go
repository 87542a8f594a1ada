package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
)

type trafficReport struct{ Traffic *ledger.Count }

func TestDemoCarriesTrafficAcrossATopologyInPieces(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "pieces.txt")
	must(t, os.WriteFile(file, []byte("1 2\n2 3\n4 5\n5 6\n"), 0o600))
	count := report[trafficReport](t, 0, "demo", file, "--deletions", "2", "--protocol", "dash").Traffic
	if count == nil || count.Survivors != 4 || count.Delivered == 0 {
		t.Errorf("got %+v", count)
	}
}

func TestDemoTrafficCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	if count := report[trafficReport](t, 0, "demo", "ring:3", "--rate", "0").Traffic; count != nil {
		t.Errorf("got %+v", count)
	}
	_, log := healnode(t, 2, "demo", "--rate", "-1")
	wantText(t, log, "--rate must be from 0")
}

func TestAWatchedDemoCountsUntilCtrlCAndFailsOnARepeat(t *testing.T) {
	program, temp := binary(t), t.TempDir()
	t.Setenv("TMPDIR", temp)
	demo := openTerminal(t, program, "demo", "ring:3", "--deletions", "0", "--watch", "--listen", "127.0.0.1:0")
	var screen strings.Builder
	for !strings.Contains(screen.String(), "The daemons run on") && demo.out.Scan() {
		screen.WriteString(demo.out.Text() + "\n")
	}
	wantText(t, screen.String(), "0 missed, 0 repeated, 0 reordered, 0 gaps", "Every promise held.")

	// A node broadcasts one of the flow's messages a second time.
	dirs, _ := filepath.Glob(filepath.Join(temp, "healnode-testnet-*"))
	opened, err := local.Open(strings.Join(dirs, ""))
	must(t, err)
	nodes, err := opened.Nodes()
	must(t, err)
	client := daemon.NewClient(nodes[0].API)
	events, err := client.EventsOf(t.Context(), daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}})
	must(t, err)
	defer events.Close()
	var own daemon.Event
	for own.From != nodes[0].Peer {
		own, err = events.Next()
		must(t, err)
	}
	must(t, client.Broadcast(t.Context(), own.Topic, own.Data))

	// Its own copy is delivered at once, and so comes before anything that it accepts later.
	for later := 0; later < 2; {
		event, err := events.Next()
		if must(t, err); event.From == own.From {
			later++
		}
	}
	must(t, demo.process.Process.Signal(syscall.SIGINT))
	for screen.Reset(); demo.out.Scan(); {
		screen.WriteString(demo.out.Text() + "\n")
	}
	wantText(t, screen.String(), "Over the whole demo", "BROKEN    delivery: 0 missed, ", "twice")
	demo.logs("1 promise broken: delivery")
	if _ = demo.process.Wait(); demo.process.ProcessState.ExitCode() != 1 {
		t.Errorf("the demo ended with %v", demo.process.ProcessState)
	}
}
