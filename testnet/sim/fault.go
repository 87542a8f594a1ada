package sim

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// The faults that scenarios are made of. None takes the last running node.

func (t *trial) victims(count int) []int {
	running := t.In(world.Running)
	count = min(count, len(running)-1)
	return t.some(slices.DeleteFunc(running, t.isSpared), count)
}

func (t *trial) isSpared(node int) bool { return slices.Contains(t.spared, node) }

func (t *trial) kill(node int) {
	t.Kill(node, pick(t, []world.Death{world.Crash, world.Crash, world.Vanish, world.PowerOff}))
}

func (t *trial) killOne() {
	for _, node := range t.victims(1) {
		t.kill(node)
	}
}

// killMany kills up to 90 % of the nodes at once.
func (t *trial) killMany() {
	share := pick(t, []float64{0.1, 0.25, 0.5, 0.9})
	for _, node := range t.victims(max(2, int(share*float64(len(t.In(world.Running)))))) {
		t.kill(node)
	}
}

// killInRepair kills a node, and then one or two more just as they handle a
// message of the repair, so that waves and commits are cut at every point.
func (t *trial) killInRepair() {
	for _, node := range t.victims(1) {
		t.Kill(node, world.Crash)
	}
	for range 1 + t.rand.IntN(2) {
		left, busy := 1+t.rand.IntN(pick(t, []int{20, 80})), 0
		t.OnMessage = func(_, to int, _ overlay.Message) { left, busy = left-1, to }
		struck := t.RunUntil(time.Second, func() bool { return left == 0 })
		t.OnMessage = nil
		if struck && !t.isSpared(busy) && t.StateOf(busy) == world.Running && len(t.In(world.Running)) > 1 {
			t.kill(busy)
		}
	}
}

func (t *trial) leaveSome() {
	for _, node := range t.victims(1 + t.rand.IntN(3)) {
		t.Leave(node)
	}
}

func (t *trial) freezeSome() {
	for _, node := range t.victims(1 + t.rand.IntN(3)) {
		t.Freeze(node)
	}
}

func (t *trial) resumeOne() {
	for _, node := range t.some(t.In(world.Frozen), 1) {
		t.Resume(node)
	}
}

func (t *trial) restart(node int) {
	if t.oneIn(16) {
		t.LoseLastSave(node)
	}
	t.Restart(node)
}

func (t *trial) restartSome() {
	for _, node := range t.some(t.In(world.Down), 1+t.rand.IntN(4)) {
		t.restart(node)
	}
}

// bounce restarts a node faster than its death can be noticed, at times at
// another address.
func (t *trial) bounce() {
	for _, node := range t.victims(1) {
		t.kill(node)
		if t.oneIn(4) {
			t.Move(node)
		}
		t.pause(pick(t, []time.Duration{time.Millisecond, 50 * time.Millisecond, time.Second}))
		t.restart(node)
	}
}

// insert adds a node by --peer or by --join.
func (t *trial) insert() {
	known := t.some(t.dialable(), 1+t.rand.IntN(3))
	if t.oneIn(2) {
		t.Add(known, nil)
	} else {
		t.Add(nil, known)
	}
}

// split partitions the running nodes, and returns the sides.
func (t *trial) split() (cutOff, rest []int) {
	running := t.In(world.Running)
	if len(running) < 2 {
		return nil, running
	}
	cutOff = t.some(running, 1+t.rand.IntN(len(running)/2))
	t.Partition(cutOff)
	t.census.partitioned = true
	return cutOff, running[len(cutOff):]
}

// someLink returns the ends of a link, if a node picked at random has one.
func (t *trial) someLink() (from, to int, ok bool) {
	from = pick(t, t.In(world.Running))
	links := t.Status(from).Links
	if len(links) == 0 {
		return 0, 0, false
	}
	return from, world.Index(string(pick(t, links).ID)), true
}

func (t *trial) cutLink() {
	if from, to, ok := t.someLink(); ok {
		t.Cut(from, to)
	}
}

func (t *trial) slowLink() {
	if a, b, ok := t.someLink(); ok {
		t.Slow(a, b, time.Duration(20+t.rand.IntN(300))*time.Millisecond)
	}
}

// chatter has a few nodes send some messages within the given time, most of them
// broadcasts and some of them long.
func (t *trial) chatter(count int, within time.Duration) {
	for range count {
		t.After(time.Duration(t.rand.Int64N(int64(within))), func() {
			running := t.In(world.Running)
			if len(running) == 0 {
				return
			}
			from, to, size := pick(t, running[:min(len(running), 3)]), -1, 8
			if t.oneIn(5) {
				to = t.rand.IntN(t.Len())
			}
			if t.oneIn(50) {
				size = 70_000
			}
			t.ledger.send(from, to, size)
			if t.oneIn(8) {
				t.census.ask(from)
			}
		})
	}
}

// strike plays a few faults, some overlapping and some far apart.
func (t *trial) strike(faults ...func()) {
	t.FailLookups(pick(t, []float64{0, 0, 0.3, 1}))
	for range 1 + t.rand.IntN(8) {
		t.chatter(2, 20*time.Millisecond)
		t.pause(20 * time.Millisecond)
		pick(t, faults)()
		t.pause(pick(t, []time.Duration{5 * time.Millisecond, 50 * time.Millisecond, time.Second, 5 * time.Second}))
	}
	t.FailLookups(0)
}

// endFaults mends the network, resumes the frozen, and lets the leaving go.
func (t *trial) endFaults() {
	t.Mend()
	for _, node := range t.In(world.Frozen) {
		t.Resume(node)
	}
	for len(t.In(world.Leaving)) > 0 && t.Now() < time.Hour {
		t.RunFor(100 * time.Millisecond)
	}
}

func (t *trial) restartAll() {
	down := t.In(world.Down)
	for _, node := range t.some(down, len(down)) {
		t.restart(node)
		t.pause(pick(t, []time.Duration{time.Millisecond, 50 * time.Millisecond, time.Second}))
	}
}
