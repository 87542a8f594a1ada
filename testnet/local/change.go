package local

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/local/internal/process"
	"github.com/healnode/healnode/testnet/survey"
)

// Change is what became of the overlay after something was done to it.
type Change struct {
	// Nodes are the names of the nodes to which it was done.
	Nodes []string
	// Noticed lists the verdicts of the other nodes, earliest first.
	Noticed []Notice
	// Took is the time from just before the signal to the last repair-done or
	// link event of any other node. It is 0 if there was none.
	Took time.Duration
	// Before is the overlay just before the signal, and After once it had settled.
	// Unless the change was a single death, it had survey.Grace more if it needed it.
	Before, After survey.Survey
}

// Notice says that one node found another dead.
type Notice struct {
	By, Of string
	// Cause is one of overlay's Cause constants.
	Cause string
	// After is the time since just before the signal.
	After time.Duration
}

// Kill ends nodes with SIGKILL, all at once, and waits for the overlay to
// settle. Here and in the other changes, a node is given by its name, its ID in
// the topology, its peer ID, or a label that no other node has.
func (t *Testnet) Kill(ctx context.Context, nodes ...string) (Change, error) {
	return t.change(ctx, func(r *record) (plan, error) {
		victims, err := r.findIn(nodes, "kill", process.Running, process.Paused)
		for _, m := range victims {
			m.Killed = true
		}
		return plan{victims, true, func() error { return drive(ctx, victims, process.Dead) }}, err
	})
}

// Pause freezes nodes with SIGSTOP, and waits for the overlay to heal without them.
func (t *Testnet) Pause(ctx context.Context, nodes ...string) (Change, error) {
	return t.change(ctx, func(r *record) (plan, error) {
		victims, err := r.findIn(nodes, "pause", process.Running)
		return plan{victims, true, func() error { return drive(ctx, victims, process.Paused) }}, err
	})
}

// Resume lets paused nodes run again, and waits for the overlay to settle.
func (t *Testnet) Resume(ctx context.Context, nodes ...string) (Change, error) {
	return t.change(ctx, func(r *record) (plan, error) {
		paused, err := r.findIn(nodes, "resume", process.Paused)
		r.returning(paused)
		return plan{paused, false, func() error { return drive(ctx, paused, process.Running) }}, err
	})
}

// Restart starts nodes again with their identities, ports and saved state, and
// waits for the overlay to settle. Those that are not dead are killed first.
func (t *Testnet) Restart(ctx context.Context, nodes ...string) (Change, error) {
	return t.change(ctx, func(r *record) (plan, error) {
		found, err := r.findAll(nodes)
		return plan{found, false, func() error {
			if err := drive(ctx, found, process.Dead); err != nil {
				return err
			}
			// One by one, so that the record is right wherever an interrupt falls.
			for one := range slices.Chunk(found, 1) {
				r.returning(one)
				if err := t.launch(ctx, r, one); err != nil {
					return err
				}
			}
			return nil
		}}, err
	})
}

// findIn is findAll for nodes that must be in one of the given states.
func (r *record) findIn(refs []string, verb string, states ...process.State) ([]*member, error) {
	found, err := r.findAll(refs)
	if err != nil {
		return nil, err
	}
	for _, m := range found {
		if state := m.Process.State(); !slices.Contains(states, state) {
			return nil, refuse(`cannot %s %s: it is %s; "healnode testnet status" shows the state of each node`, verb, m.Name, state)
		}
	}
	return found, nil
}

// plan is a change that has been checked and not yet made.
type plan struct {
	nodes []*member
	// deadly says that the neighbours of the nodes are to find them dead.
	deadly bool
	carry  func() error
}

// change makes a change, and reports what came of it. The lock is not held
// while the overlay settles, so another command can strike during the repair.
// With a *survey.UnsettledError the Change is still filled in.
func (t *Testnet) change(ctx context.Context, prepare func(*record) (plan, error)) (Change, error) {
	ctx, cancel := context.WithCancel(ctx) // ends the event streams
	defer cancel()

	var c Change
	var timer *stopwatch
	var alive []member
	var deaths int
	err := t.withRecord(ctx, func(r *record) error {
		p, err := prepare(r)
		if err != nil {
			return err
		}
		for _, m := range p.nodes {
			c.Nodes = append(c.Nodes, m.Name)
		}
		alive = slices.DeleteFunc(slices.Clone(r.Members), func(m member) bool { return !m.running() || slices.Contains(c.Nodes, m.Name) })
		timer = listen(ctx, alive)
		if c.Before, err = r.survey(ctx); err != nil {
			return err
		}
		if p.deadly {
			deaths = len(p.nodes)
			timer.expectVerdicts(c.Before, p.nodes)
			r.Overlapped = r.Overlapped || deaths > 1 || c.Before.Pending() != ""
		}
		if err := r.write(t.dir); err != nil {
			return err
		}
		timer.start()
		if err := p.carry(); err != nil {
			return err
		}
		for _, m := range p.nodes {
			alive = append(alive, *m)
		}
		return nil
	})
	if err != nil {
		return Change{}, err
	}

	// Asking every daemon for its status would slow the repair that is being timed.
	deadline := time.Now().Add(t.Patience)
	timer.awaitCalm(ctx, deadline)
	c.After, err = t.settle(ctx, time.Until(deadline))
	// Nodes call themselves settled while their bridges still move.
	judgedAtOnce := deaths == 1 && !c.After.Disturbed && c.Before.Pending() == "" && !hasBridge(c.Before) && !hasBridge(c.After)
	if err == nil && !judgedAtOnce {
		c.After, err = survey.AwaitPromises(ctx, t.Survey, c.After, min(survey.Grace, time.Until(deadline)))
	}
	c.Noticed, c.Took = timer.read()
	if ctx.Err() != nil {
		return Change{}, ctx.Err()
	}
	return c, cmp.Or(t.checkAlive(ctx, alive), err)
}

func hasBridge(s survey.Survey) bool {
	return slices.ContainsFunc(s.Graph().Links, func(l survey.Link) bool { return slices.Contains(l.Kinds, overlay.Bridge) })
}

// checkAlive keeps a daemon's crash from passing for one more death well healed.
func (t *Testnet) checkAlive(ctx context.Context, nodes []member) error {
	return t.withRecord(ctx, func(r *record) error {
		for _, was := range nodes {
			if m := r.named(was.Name); m != nil && m.Process == was.Process && !m.Killed && m.Process.State() == process.Dead {
				return t.exited(*m)
			}
		}
		return nil
	})
}
