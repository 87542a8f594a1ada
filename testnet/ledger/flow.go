// Package ledger broadcasts through the daemons of a testnet while others do it
// harm, and holds them to the promise of delivery: every survivor gets each
// message once and in its sender's order, and of a sender that died, all
// survivors get a message or none does.
//
// It uses the HTTP API, as an application would. Its memory grows with the
// number of processes, and not with that of messages.
package ledger

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
)

// MaxRate is the most messages a second that a flow may be asked for.
const MaxRate = 1000

const (
	// rollCall is how often the flow looks for processes that are new.
	rollCall = 500 * time.Millisecond
	// recount is how often an audit looks at the book.
	recount = 50 * time.Millisecond
)

// longPause is, with a margin, the outage after which a gap is what was promised.
// A process that is paused so long counts as dead, and as new once it resumes.
var longPause = daemon.DefaultConfig().ReplayTime - 10*time.Second

// Roster tells which processes run. A *local.Testnet is one. The flow never
// infers a death from a broken connection, which would excuse a faulty daemon.
type Roster interface {
	Nodes() ([]local.Node, error)
}

// Flow is a steady stream of broadcasts, each from a node picked at random.
// Nodes may die, pause, restart and be added meanwhile.
type Flow struct {
	roster Roster
	topic  string
	began  time.Time
	ctx    context.Context
	stop   context.CancelFunc
	tasks  sync.WaitGroup

	// calling is held for a whole roll call, and mu only for a moment.
	calling, mu sync.Mutex
	book        book
	members     []*member
	// accepted counts the messages that nodes have taken.
	accepted int
}

// member is a process that has not been seen dead.
type member struct {
	*account
	pid    int
	client *daemon.Client
	// ctx ends with its events, so that it is offered nothing that a later
	// process at its address could take.
	ctx context.Context
	end context.CancelFunc
	// running is as of the last roll call. sending says that an offer is unanswered.
	running, sending bool
	ranAt            time.Time
}

// Start listens to every running node, and then broadcasts rate messages a second
// until Stop. The context bounds only the start.
func Start(ctx context.Context, roster Roster, rate int) (*Flow, error) {
	if rate < 1 || rate > MaxRate {
		return nil, fmt.Errorf("the rate must be from 1 to %d messages a second, not %d", MaxRate, rate)
	}
	f := &Flow{roster: roster, topic: fmt.Sprintf("ledger-%08x", rand.Uint32())}
	f.book.absent = map[protocol.ID]bool{}
	f.ctx, f.stop = context.WithCancel(context.Background())
	if err := f.callRoll(ctx); err != nil {
		f.Stop()
		return nil, err
	}
	f.began = time.Now()
	f.tasks.Go(func() { f.pour(time.Second / time.Duration(rate)) })
	f.tasks.Go(func() {
		for pause(f.ctx, rollCall) {
			// A node that has only just started answers at the next one.
			ctx, cancel := context.WithTimeout(f.ctx, 10*rollCall)
			_ = f.callRoll(ctx)
			cancel()
		}
	})
	return f, nil
}

// Stop ends the flow. No Audit may be under way, or follow.
func (f *Flow) Stop() {
	f.stop()
	f.tasks.Wait()
}

// Audit judges all messages up to one that is accepted after the call, while the
// flow goes on. It waits for those that are under way, and counts as missed what
// has not come after patience. A paused node is no survivor for this count.
// The error says that there is no verdict; Count.Err is the verdict.
func (f *Flow) Audit(ctx context.Context, patience time.Duration) (Count, error) {
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	f.mu.Lock()
	before := f.accepted
	f.mu.Unlock()

	var cut []int
	var lasted time.Duration
	for {
		unheard := f.callRoll(waiting)
		f.mu.Lock()
		survivors := f.survivors()
		if cut == nil && unheard == nil && (f.accepted > before || len(survivors) == 0) {
			cut, lasted = f.book.offered(), time.Since(f.began)
		}
		count, final := f.book.tally(cut, survivors)
		f.mu.Unlock()

		switch {
		case ctx.Err() != nil:
			return Count{}, ctx.Err()
		case cut != nil && (final || waiting.Err() != nil):
			count.Rate = float64(count.Accepted) / lasted.Seconds()
			return count, nil
		case waiting.Err() != nil:
			return Count{}, errors.Join(fmt.Errorf("no broadcast got under way in %s, so delivery cannot be judged", patience), unheard)
		}
		pause(waiting, recount)
	}
}

func (f *Flow) survivors() (accounts []*account) {
	for _, m := range f.members {
		if m.running {
			accounts = append(accounts, m.account)
		}
	}
	return accounts
}

// callRoll drops the members that have died, and listens to new processes.
func (f *Flow) callRoll(ctx context.Context) error {
	f.calling.Lock()
	defer f.calling.Unlock()
	nodes, err := f.roster.Nodes()
	if err != nil {
		return err
	}
	f.mu.Lock()
	f.members = slices.DeleteFunc(f.members, func(m *member) bool {
		i := slices.IndexFunc(nodes, func(n local.Node) bool { return n.Peer == m.peer && n.PID == m.pid })
		if i >= 0 {
			if m.running = nodes[i].State == local.Running; m.running {
				m.ranAt = time.Now()
			}
			if nodes = slices.Delete(nodes, i, i+1); m.running || time.Since(m.ranAt) < longPause {
				return false
			}
			f.book.absent[m.peer] = true
		}
		m.end()
		m.close()
		return true
	})
	f.mu.Unlock()

	for _, node := range nodes {
		if node.State == local.Running {
			err = errors.Join(err, f.listen(ctx, node))
		}
	}
	return err
}

func (f *Flow) listen(ctx context.Context, node local.Node) error {
	m := &member{pid: node.PID, client: daemon.NewClient(node.API), running: true, ranAt: time.Now()}
	m.ctx, m.end = context.WithCancel(f.ctx)
	spare := context.AfterFunc(ctx, m.end)
	events, err := m.client.EventsOf(m.ctx, daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}, Topics: []string{f.topic}})
	if !spare() && err == nil {
		err = errors.Join(ctx.Err(), events.Close())
	}
	if err != nil {
		m.end()
		return fmt.Errorf("cannot follow the messages of %s: %w", node.Name, err)
	}

	f.mu.Lock()
	defer f.mu.Unlock()
	m.account = f.book.open(node.Name, node.Peer)
	f.members = append(f.members, m)
	f.tasks.Go(func() {
		defer m.end()
		defer events.Close()
		for event, err := events.Next(); err == nil; event, err = events.Next() {
			f.mu.Lock()
			f.book.note(m.account, event.Event)
			f.mu.Unlock()
		}
	})
	return nil
}

// pour makes up for turns that come late, by up to a second.
func (f *Flow) pour(interval time.Duration) {
	for turn := f.began; pause(f.ctx, time.Until(turn)); turn = turn.Add(interval) {
		if time.Since(turn) > time.Second {
			turn = time.Now()
		}
		f.offer()
	}
}

// offer gives a message to a member that has answered for its last one, so each
// sender's order is known, and one that is told to wait holds up no other.
func (f *Flow) offer() {
	f.mu.Lock()
	defer f.mu.Unlock()
	free := slices.DeleteFunc(slices.Clone(f.members), func(m *member) bool { return !m.running || m.sending || m.ctx.Err() != nil })
	if len(free) == 0 {
		return
	}
	m := free[rand.N(len(free))]
	message := m.offer()
	m.sending = true
	f.tasks.Go(func() {
		// After an error the message may have been accepted or not, and either is in order.
		err := m.client.Broadcast(m.ctx, f.topic, message)
		f.mu.Lock()
		defer f.mu.Unlock()
		if m.sending = false; err == nil {
			m.accept()
			f.accepted++
		}
	})
}

// pause reports whether ctx has outlasted d.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
