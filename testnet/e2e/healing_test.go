package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// wantNoticed wants every node that was linked to the one victim, and nobody
// else, to have found it dead.
func wantNoticed(t *testing.T, change local.Change, cause string) {
	t.Helper()
	var want, got []string
	for _, node := range change.Before.Nodes {
		for _, link := range node.Links {
			if link.Name == change.Nodes[0] {
				want = append(want, fmt.Sprint(node.Name, " ", link.Name, " ", cause))
			}
		}
	}
	for _, notice := range change.Noticed {
		got = append(got, fmt.Sprint(notice.By, " ", notice.Of, " ", notice.Cause))
	}
	slices.Sort(want)
	if slices.Sort(got); len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("the verdicts are %q, want %q", got, want)
	}
}

func TestGeantSurvives38KillsOneAtATime(t *testing.T) {
	net := up(t, sharedTopology(t, "Geant2012.graphml"))
	for range 38 {
		change := net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...))
		must(t, whole(net.now))
		wantNoticed(t, change, overlay.CauseCrash)
	}
	if len(net.now.Nodes) != 2 || net.now.Overlapped {
		t.Errorf("%d nodes are left, and Overlapped is %t", len(net.now.Nodes), net.now.Overlapped)
	}
}

func TestUlaknetSurvivesTheLossOfItsHub(t *testing.T) {
	net := up(t, sharedTopology(t, "Ulaknet.gml"))
	change := net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...))
	must(t, whole(net.now))
	if len(change.Noticed) != 58 || len(net.now.Nodes) != 81 {
		t.Errorf("%d nodes noticed and %d are left, want 58 and 81", len(change.Noticed), len(net.now.Nodes))
	}
}

func TestMostNodesDieAtOnce(t *testing.T) {
	for _, victims := range []int{16, 26} {
		t.Run(fmt.Sprintf("%d of 32", victims), func(t *testing.T) {
			net := up(t, "ba:32:2")
			_, err := net.Kill(t.Context(), net.pick("random", victims)...)
			must(t, err)
			net.await(whole)
			if len(net.now.Nodes) != 32-victims || !net.now.Overlapped {
				t.Errorf("%d nodes are left, and Overlapped is %t", len(net.now.Nodes), net.now.Overlapped)
			}
		})
	}
}

func TestAFrozenNodeIsHealedOverAndTakenBack(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot pause a process")
	}
	t.Parallel()
	net := up(t, "ba:10:2")
	hub := net.pick("max-degree", 1)
	wantNoticed(t, net.did(net.Pause(t.Context(), hub...)), overlay.CauseSilence)
	must(t, whole(net.now))

	net.did(net.Resume(t.Context(), hub...))
	net.await(exact)
}

func TestRestartsRestoreTheBaseGraph(t *testing.T) {
	t.Parallel()
	net := up(t, "ba:12:2")
	var dead []string
	for range 5 {
		dead = append(dead, net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...)).Nodes...)
	}
	// The first to return finds neighbours dead.
	for _, name := range dead {
		_, err := net.Restart(t.Context(), name)
		must(t, err)
		net.await(promisesHold)
	}
	net.await(exact)

	// A restart of one that runs comes sooner than any timeout.
	net.did(net.Restart(t.Context(), dead[0]))
	net.await(exact)

	// All die together, so each returns with nothing but its saved state.
	_, err := net.Restart(t.Context(), net.names...)
	must(t, err)
	net.await(exact)
}

func TestAGracefulLeaveIsNoDeath(t *testing.T) {
	t.Parallel()
	net := up(t, "star:6")
	hub := net.node(net.pick("max-degree", 1)[0])
	leaf := net.node(net.names[len(net.names)-1])
	events, err := daemon.NewClient(leaf.API).Events(t.Context())
	must(t, err)
	defer events.Close()

	healnode(t, 0, "leave", "--api", hub.API)
	net.awaitState(hub.Name, local.Dead)
	net.settle()
	must(t, whole(net.now))

	// Its death ends the leaf's stream, so that all of it can be read.
	net.did(net.Kill(t.Context(), leaf.Name))
	var story []overlay.EventType
	for event, err := events.Next(); err == nil; event, err = events.Next() {
		story = append(story, event.Type)
	}
	if !slices.Contains(story, overlay.PeerLeft) || slices.Contains(story, overlay.PeerDead) {
		t.Errorf("the leaf saw %v, want peer-left and no peer-dead", story)
	}
}

func TestNodesCanBeAddedAtAnyTime(t *testing.T) {
	t.Parallel()
	net := up(t, "ba:10:2")
	add := func(newcomer local.Newcomer, wantEdges int) {
		t.Helper()
		edges := len(net.now.Base)
		net.did(net.Add(t.Context(), newcomer))
		must(t, whole(net.now))
		if got := len(net.now.Base) - edges; got != wantEdges || !net.now.BaseKnown {
			t.Fatalf("%+v made %d base edges, want %d", newcomer, got, wantEdges)
		}
	}
	add(local.Newcomer{}, 3)
	for range 3 {
		net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...))
		add(local.Newcomer{Neighbors: net.pick("random", 2)}, 2)
		add(local.Newcomer{Entry: net.pick("random", 1)[0], Degree: 2}, 2)
	}

	// One more joins while a repair is under way.
	victim, killed := net.pick("max-degree", 1)[0], make(chan error)
	go func() {
		_, err := net.Kill(t.Context(), victim)
		killed <- err
	}()
	net.awaitState(victim, local.Dead)
	_, err := net.Add(t.Context(), local.Newcomer{})
	must(t, errors.Join(err, <-killed))
	net.await(whole)
}

func TestBridgesJoinATopologyInPieces(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "pieces.txt")
	must(t, os.WriteFile(file, []byte("1 2\n2 3\n4 5\n6 7\n"), 0o600))
	net := up(t, file)
	net.await(func(s survey.Survey) error {
		if report := s.Judge(); report.Components != 1 || report.Bridges != 2 {
			return fmt.Errorf("%d pieces and %d bridges, want 1 and 2", report.Components, report.Bridges)
		}
		return promisesHold(s)
	})
}
