package rows

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/fleet"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/check"
)

const (
	nodeCount   = "nodes"
	started     = "started and settled"
	unjudged    = "promises not judged"
	degreeRatio = "highest degree ratio"
	stretch     = "highest stretch"
	memoryEach  = "private memory a node"
)

// lossRow is a row in which a topology loses a tenth of its nodes. A promise
// that stays broken fails the trial.
func lossRow(s Settings, name string, run func(context.Context, *Trial, base.Graph, []int) error) Row {
	return Row{
		Name:        name,
		Topology:    filepath.Base(s.Topology),
		Work:        fmt.Sprintf("%q as %s; a random tenth killed at once; until every promise holds without a bridge", filepath.Base(s.Topology), name),
		Contestants: []Contestant{{Name: healnode}},
		Figures: []report.Figure{
			figure(nodeCount, "", nil), figure(started, "ms", nil), figure(memoryEach, "MiB", nil), figure(allMended, "ms", nil),
			figure(unjudged, "", never()), figure(degreeRatio, "", nil), figure(stretch, "", nil),
		},
		Once: true,
		Run: func(ctx context.Context, t *Trial) error {
			g, err := base.Load(t.Topology, t.Seed)
			if err != nil {
				return err
			}
			t.Samples.Add(nodeCount, float64(len(g)))
			return run(ctx, t, g, t.shuffled(len(g))[:(len(g)+9)/10])
		},
	}
}

func (t *Trial) addVerdict(took time.Duration, verdict check.Report) {
	t.Samples.Add(allMended, millis(took))
	t.Samples.Add(unjudged, float64(len(verdict.Unjudged)))
	t.Samples.Add(degreeRatio, verdict.MaxDegreeRatio)
	t.Samples.Add(stretch, verdict.MaxStretch)
}

func processesRow(s Settings) Row {
	return lossRow(s, "processes", func(ctx context.Context, t *Trial, g base.Graph, victims []int) error {
		program, began := &cluster.Healnode{Binary: t.Healnode}, time.Now()
		return t.onGraph(ctx, g, program, func(c *cluster.Cluster) error {
			t.Samples.Add(started, millis(time.Since(began)))
			r, err := read(c, began)
			if err != nil {
				return err
			}
			for _, usage := range r.nodes {
				t.Samples.Add(memoryEach, usage.Private)
			}
			outcome, err := strike(ctx, c, syscall.SIGKILL, victims...)
			if err == nil {
				t.addVerdict(outcome.Mended, program.Report)
			}
			return err
		})
	})
}

func hostsRow(s Settings) Row {
	return lossRow(s, "hosts", func(ctx context.Context, t *Trial, g base.Graph, victims []int) error {
		library, began := &fleet.Healnode{}, time.Now()
		f, err := fleet.Start(ctx, g, fleet.Loopback(), library, t.Dir)
		if err != nil {
			return err
		}
		defer f.Close()
		t.Samples.Add(started, millis(time.Since(began)))
		usage, err := kernel.UsageOf(os.Getpid())
		if err != nil {
			return err
		}
		t.Samples.Add(memoryEach, usage.Private/float64(len(g)))

		began = time.Now()
		if err := f.Kill(victims...); err != nil {
			return err
		}
		if err := f.Settle(ctx); err != nil {
			return err
		}
		t.addVerdict(time.Since(began), library.Report)
		return nil
	})
}

func restRow(s Settings) Row {
	const spare, perLink = "connections beyond links", "written for a link"
	// Up to this degree even a small graph has several nodes of each.
	const commonDegree = 4
	sizes := map[string]int{fmt.Sprint(s.Large, " nodes"): s.Large, fmt.Sprint(s.Small, " nodes"): s.Small}
	group := func(degree int) string {
		if degree > commonDegree {
			return fmt.Sprint(", degree over ", commonDegree)
		}
		return fmt.Sprint(", degree ", degree)
	}
	figures := []report.Figure{figure(spare, "", never()), figure(perLink, "B/s", ofPeers(1.25))}
	for degree := 2; degree <= commonDegree+1; degree++ {
		var level *report.Target
		if degree <= commonDegree {
			level = ofPeers(1.25)
		}
		figures = append(figures, figure(connections+group(degree), "", nil),
			figure("written"+group(degree), "B/s", level), figure("private memory"+group(degree), "MiB", level))
	}
	return Row{
		Name:        "rest",
		Work:        fmt.Sprintf("healnode processes left alone for %v, at two sizes; each node is a sample, without TCP and IP headers", s.Idle),
		Contestants: []Contestant{{Name: fmt.Sprint(s.Large, " nodes")}, {Name: fmt.Sprint(s.Small, " nodes")}},
		Figures:     figures,
		Once:        true,
		Run: func(ctx context.Context, t *Trial) error {
			g, err := t.scaleFree(sizes[t.Contestant])
			if err != nil {
				return err
			}
			return t.onGraph(ctx, g, t.program(), func(c *cluster.Cluster) error {
				r, err := t.rest(ctx, c)
				if err != nil {
					return err
				}
				for node, usage := range r.nodes {
					degree := len(g[node])
					t.Samples.Add(spare, float64(usage.Sockets-degree))
					t.Samples.Add(perLink, usage.Written/r.seconds/float64(degree))
					t.Samples.Add(connections+group(degree), float64(usage.Sockets))
					t.Samples.Add("written"+group(degree), usage.Written/r.seconds)
					t.Samples.Add("private memory"+group(degree), usage.Private)
				}
				return nil
			})
		},
	}
}
