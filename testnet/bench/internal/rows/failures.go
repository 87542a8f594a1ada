package rows

import (
	"context"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	busiestDown = "the busiest"
	smallDown   = "degree 3 or less"
	allMended   = "settled"
	pauseEvicts = "evicted by the pause"

	// breather lets the work of a start or a repair die down.
	breather = time.Second
)

func (t *Trial) program(flags ...string) cluster.Program {
	if t.Contestant == memberlist {
		return &cluster.Memberlist{Binary: t.Member}
	}
	return &cluster.Healnode{Binary: t.Healnode, Flags: flags}
}

func (t *Trial) onGraph(ctx context.Context, g base.Graph, program cluster.Program, work func(*cluster.Cluster) error) error {
	c, err := cluster.Start(ctx, cluster.Options{Graph: g, Program: program, Dir: t.Dir, Crashed: t.Abort})
	if err != nil {
		return err
	}
	defer c.Close()
	return work(c)
}

func (t *Trial) onCluster(ctx context.Context, program cluster.Program, work func(*cluster.Cluster) error) error {
	g, err := t.scaleFree(t.Processes)
	if err != nil {
		return err
	}
	return t.onGraph(ctx, g, program, work)
}

// strike signals nodes, and waits until the others have done with it.
func strike(ctx context.Context, c *cluster.Cluster, signal syscall.Signal, victims ...int) (cluster.Outcome, error) {
	if err := base.Sleep(ctx, breather); err != nil {
		return cluster.Outcome{}, err
	}
	c.History.Overlapped = c.History.Overlapped || len(victims) > 1
	return c.Time(ctx, base.Patience, func() error { return c.Signal(signal, victims...) })
}

// lose records how long one death takes. healnode must have finished its repair,
// while it is enough for memberlist that the first node has noticed.
func (t *Trial) lose(ctx context.Context, c *cluster.Cluster, signal syscall.Signal, victim int, figure string) error {
	outcome, err := strike(ctx, c, signal, victim)
	if err != nil {
		return err
	}
	if t.Contestant == memberlist {
		outcome.Mended = outcome.Noticed
	}
	t.Samples.Add(figure, millis(outcome.Mended))
	return nil
}

func killRow(s Settings) Row {
	return Row{
		Name:        "kill",
		Work:        fmt.Sprintf("%d processes, SIGKILL; until healnode has repaired, or one memberlist node has noticed", s.Processes),
		Contestants: []Contestant{{healnode, false}, {memberlist, true}},
		Figures:     []report.Figure{figure(busiestDown, "ms", ofPeers(1./100)), figure(smallDown, "ms", ofPeers(1./500))},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onCluster(ctx, t.program(), func(c *cluster.Cluster) error {
				if err := t.lose(ctx, c, syscall.SIGKILL, c.Graph.ByDegree()[0], busiestDown); err != nil {
					return err
				}
				for _, victim := range t.shuffled(len(c.Graph)) {
					// A repair changes the degree of the dead node's neighbours.
					untouched := c.Alive(victim) && !slices.ContainsFunc(c.Graph[victim], func(v int) bool { return !c.Alive(v) })
					if untouched && len(c.Graph[victim]) <= 3 && len(t.Samples[smallDown]) < 3 {
						if err := t.lose(ctx, c, syscall.SIGKILL, victim, smallDown); err != nil {
							return err
						}
					}
				}
				return nil
			})
		},
	}
}

func freezeRow(s Settings) Row {
	return Row{
		Name:        "freeze",
		Work:        fmt.Sprintf("%d processes; the busiest pauses for 1s, and then gets SIGSTOP for good, timed as in kill", s.Processes),
		Contestants: []Contestant{{healnode, false}, {memberlist, true}},
		Figures:     []report.Figure{figure(busiestDown, "ms", ofPeers(1./3)), figure(pauseEvicts, "nodes", never())},
		Run:         func(ctx context.Context, t *Trial) error { return t.freeze(ctx, time.Second) },
	}
}

func patientRow(s Settings) Row {
	pause := cluster.MemberlistPause(s.Processes)
	// The pause may begin just before a heartbeat, which may be a quarter late.
	silence := fmt.Sprint("--silence=", (pause + overlay.LAN().Heartbeat*5/4).Round(100*time.Millisecond))
	return Row{
		Name:        "patient",
		Work:        fmt.Sprintf("as freeze, with the pause that memberlist sits out, %v, and healnode run with %s", pause, silence),
		Contestants: []Contestant{{healnode, true}, {memberlist, true}},
		Figures:     []report.Figure{figure(busiestDown, "ms", nil), figure(pauseEvicts, "nodes", never())},
		Run:         func(ctx context.Context, t *Trial) error { return t.freeze(ctx, pause, silence) },
	}
}

func (t *Trial) freeze(ctx context.Context, pause time.Duration, flags ...string) error {
	return t.onCluster(ctx, t.program(flags...), func(c *cluster.Cluster) error {
		busiest := c.Graph.ByDegree()[0]
		outcome, err := c.Watch(ctx, func() error {
			for _, step := range []struct {
				signal syscall.Signal
				wait   time.Duration
			}{{syscall.SIGSTOP, pause}, {syscall.SIGCONT, 2 * breather}} {
				if err := c.Signal(step.signal, busiest); err != nil {
					return err
				}
				if err := base.Sleep(ctx, step.wait); err != nil {
					return err
				}
			}
			return c.Settle(ctx)
		})
		if err != nil {
			return err
		}
		t.Samples.Add(pauseEvicts, float64(outcome.Evicted))
		// Or every round would strike at the same point between two heartbeats.
		if err := base.Sleep(ctx, time.Duration(t.shuffled(1000)[0])*time.Millisecond); err != nil {
			return err
		}
		return t.lose(ctx, c, syscall.SIGSTOP, busiest, busiestDown)
	})
}

func massRow(s Settings) Row {
	return Row{
		Name: "mass",
		Work: fmt.Sprintf("%d of %d processes killed at once; until healnode keeps every promise without a bridge, or every member list is right",
			s.Processes/2, s.Processes),
		Contestants: []Contestant{{healnode, false}, {memberlist, true}},
		Figures:     []report.Figure{figure(allMended, "ms", ofPeers(1./10))},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onCluster(ctx, t.program(), func(c *cluster.Cluster) error {
				outcome, err := strike(ctx, c, syscall.SIGKILL, t.shuffled(t.Processes)[:t.Processes/2]...)
				if err == nil {
					t.Samples.Add(allMended, millis(outcome.Mended))
				}
				return err
			})
		},
	}
}
