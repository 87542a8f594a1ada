package sim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A ledger sends messages, and holds the overlay to its promise of delivery.
type ledger struct {
	world    *world.World
	messages []*sentMessage
	// latest is the last broadcast that each process has had from each other.
	latest map[[2]world.Run]int
	// gapped are the processes that were told of a gap.
	gapped map[world.Run]bool
	// problem is the first delivery that should not have been.
	problem error
	// spare is the data of a message that was refused, to be used again.
	spare []byte
}

type sentMessage struct {
	from world.Run
	// to is the target of a send, or -1 for a broadcast.
	to       int
	at       time.Duration
	data     []byte
	answered bool
	err      error
	got      map[world.Run]bool
}

func newLedger(w *world.World) *ledger {
	l := &ledger{world: w, latest: map[[2]world.Run]int{}, gapped: map[world.Run]bool{}}
	w.OnDelivery = l.onDelivery
	w.OnAnswer = func(a overlay.Answer) {
		m := l.messages[a.Request]
		if m.answered {
			l.fail(fmt.Errorf("message %d was answered twice", a.Request))
		}
		m.answered, m.err = true, a.Err
	}
	return l
}

func (l *ledger) fail(err error) {
	if l.problem == nil {
		l.problem = err
	}
}

// send sends size bytes to one node, or to all if to is -1.
func (l *ledger) send(from, to, size int) *sentMessage {
	number := overlay.RequestID(len(l.messages))
	data := l.spare
	if l.spare = nil; len(data) != max(size, 8) {
		data = make([]byte, max(size, 8))
	}
	binary.BigEndian.PutUint64(data, uint64(number))
	for i := 8; i < len(data); i += 1021 {
		data[i] = byte(i + int(number)) // so that pieces out of order would show
	}
	m := &sentMessage{from: l.world.RunOf(from), to: to, at: l.world.Now(), data: data, got: map[world.Run]bool{}}
	l.messages = append(l.messages, m)
	if to < 0 {
		l.world.Ask(from, overlay.Broadcast{Request: number, Topic: "t", Data: data})
	} else {
		l.world.Ask(from, overlay.Post{Request: number, To: world.ID(to), Topic: "t", Data: data})
	}
	return m
}

// offer broadcasts size bytes, and reports whether they were accepted. If not, it forgets them.
func (l *ledger) offer(from, size int) bool {
	accepted := l.send(from, -1, size).err == nil
	if !accepted {
		last := len(l.messages) - 1
		l.messages, l.spare = l.messages[:last], l.messages[last].data
	}
	return accepted
}

func (l *ledger) onDelivery(node int, e overlay.Event) {
	receiver := l.world.RunOf(node)
	if e.Type == overlay.Gap {
		l.gapped[receiver] = true
		return
	}
	number := int(binary.BigEndian.Uint64(e.Data))
	m := l.messages[number]
	pair := [2]world.Run{receiver, m.from}
	switch {
	case !bytes.Equal(e.Data, m.data) || e.Topic != "t" || string(e.From) != world.ID(m.from.Node) || e.Direct != (m.to >= 0):
		l.fail(fmt.Errorf("%s got message %d garbled", world.ID(node), number))
	case m.got[receiver]:
		l.fail(fmt.Errorf("%s got message %d twice", world.ID(node), number))
	case m.to >= 0 && m.to != node:
		l.fail(fmt.Errorf("%s got message %d, which was for %s", world.ID(node), number, world.ID(m.to)))
	case m.to < 0 && number < l.latest[pair]:
		l.fail(fmt.Errorf("%s got message %d after %d", world.ID(node), number, l.latest[pair]))
	case m.to < 0:
		l.latest[pair] = number
	}
	m.got[receiver] = true
}

// await gives the overlay time to deliver all that it owes. A gap excuses a
// node only if the run has lasted longer than the log.
func (l *ledger) await(limit time.Duration) error {
	for end := l.world.Now() + limit; ; l.world.RunFor(250 * time.Millisecond) {
		if err := l.owed(); err == nil || l.problem != nil || l.world.Now() >= end {
			return errors.Join(l.problem, err)
		}
	}
}

func (l *ledger) owed() error {
	pieces := l.world.Pieces()
	for number, m := range l.messages {
		alive := l.world.StateOf(m.from.Node) == world.Running && l.world.RunOf(m.from.Node) == m.from
		switch {
		case !m.answered && alive:
			return fmt.Errorf("message %d was never answered", number)
		case m.to >= 0 && m.answered && m.err == nil && len(m.got) == 0:
			return fmt.Errorf("message %d was acknowledged and not delivered", number)
		case m.to >= 0 || m.err != nil:
			continue
		case alive && !m.got[m.from]:
			return fmt.Errorf("%s did not get its own message %d", world.ID(m.from.Node), number)
		}
		for _, piece := range pieces {
			if err := l.allOrNone(number, piece); err != nil {
				return err
			}
		}
	}
	return nil
}

// allOrNone checks one broadcast among connected nodes: if one has it, so has
// every one that was running when it was sent.
func (l *ledger) allOrNone(number int, piece []int) error {
	m, has, lacks := l.messages[number], -1, -1
	for _, node := range piece {
		switch run := l.world.RunOf(node); {
		case m.got[run]:
			has = node
		case run.Started < m.at && (!l.gapped[run] || l.world.Now()-m.at < world.LogTime):
			lacks = node
		}
	}
	if has >= 0 && lacks >= 0 {
		return fmt.Errorf("%s got message %d from %s, and %s did not", world.ID(has), number, world.ID(m.from.Node), world.ID(lacks))
	}
	return nil
}
