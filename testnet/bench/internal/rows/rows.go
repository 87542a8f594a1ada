// Package rows holds the work that the contestants do, what is measured of it,
// and the targets.
package rows

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

// Settings size the work. They are the same for every contestant.
type Settings struct {
	// Healnode and Member are the programs to run.
	Healnode, Member string
	// Processes and Hosts are the nodes against memberlist and against GossipSub.
	Processes, Hosts, Senders int
	// Small and Large are the two sizes that are compared at rest.
	Small, Large         int
	SoakNodes, TreeNodes int
	// Message is the size of the long messages, in bytes.
	Message int
	// CPUProfile is the file for a profile of healnode under a flood.
	CPUProfile string
	Topology   string

	Idle, Partition, Burst, Soak, Flap time.Duration
	Flaps                              int
}

// Row is one kind of work.
type Row struct {
	Name, Work string
	// Topology is the base name of Settings.Topology, in the rows that use it.
	Topology string
	// Contestants start with the one that has to meet the targets.
	Contestants []Contestant
	Figures     []report.Figure
	// Once says that the row takes too long for more than one round.
	Once bool
	Run  func(context.Context, *Trial) error
}

// Key names the row in the manual, where each topology has lines of its own.
func (r Row) Key() string { return strings.TrimSpace(r.Name + " " + r.Topology) }

// Report works out the row's figures.
func (r Row) Report(trials []report.Trial) report.Row {
	var names []string
	for _, c := range r.Contestants {
		names = append(names, c.Name)
	}
	result := report.Row{Name: r.Name, Work: r.Work, Figures: slices.Clone(r.Figures)}
	result.Fill(names, trials)
	return result
}

// Contestant is a program, or a way to set one up.
type Contestant struct {
	Name string
	// Waits says that its trials mostly wait for timers, so that they can overlap.
	Waits bool
}

// The contestants' names.
const (
	healnode      = "healnode"
	healnodeLAN   = "healnode, lan"
	memberlist    = "memberlist"
	gossipSub     = "GossipSub"
	peerExchange  = "GossipSub+PX"
	bareStream    = "stream"
	keylessStream = "keyless stream"
	allPublic     = "healnode, all public"
)

// Trial is one contestant doing a row's work once, in a process of its own.
type Trial struct {
	Settings
	report.Trial
	// Seed is the same for the contestants of a round.
	Seed uint64
	Dir  string
	// Isolated says that the process has a network namespace to itself.
	Isolated bool
	// Abort ends the trial's context.
	Abort context.CancelCauseFunc
}

// Comparisons returns the rows that set healnode against a peer.
func Comparisons(s Settings) []Row {
	return []Row{
		killRow(s), freezeRow(s), patientRow(s), massRow(s), partitionRow(s), idleRow(s), newsRow(s), flapRow(s),
		broadcastRow(s), rateRow(s), hubsRow(s),
		saturateRow(s), bulkRow(s, "bulk", 0, 1./3), bulkRow(s, "bulk-100ms", 100*time.Millisecond, 1./2),
		uplinkRow(s, "uplink-1m", 1_000_000), uplinkRow(s, "uplink-256k", 256_000), distantRepairRow(s), privateRepairRow(s),
	}
}

// Scale returns the rows of healnode alone.
func Scale(s Settings) []Row {
	return []Row{DegreeRow(s), restRow(s), processesRow(s), hostsRow(s), soakRow(s), simulateRow(s)}
}

func (t *Trial) scaleFree(nodes int) (base.Graph, error) {
	return base.Load(fmt.Sprintf("ba:%d:2", nodes), t.Seed)
}

// shuffled returns the numbers below n, in the round's own order.
func (t *Trial) shuffled(n int) []int { return rand.New(rand.NewPCG(t.Seed, 0)).Perm(n) }

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

func figure(name, unit string, target *report.Target) report.Figure {
	return report.Figure{Name: name, Unit: unit, Target: target}
}

func atMost(bound float64) *report.Target { return &report.Target{Bound: bound} }

func ofPeers(ratio float64) *report.Target { return &report.Target{Bound: ratio, Relative: true} }

func never() *report.Target { return &report.Target{Always: true} }

func everything() *report.Target { return &report.Target{Bound: 100, AtLeast: true, Always: true} }
