package calm

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A shard delivers some nodes' inputs of one round. It changes only those nodes
// and their links, and buffers all other effects until merge.
type shard struct {
	world  *World
	inputs []input

	sent           []input
	timers         []timer
	acted, changed []int32
}

type timer struct {
	at   time.Duration
	node int32
}

func (s *shard) send(in input) { s.sent = append(s.sent, in) }

func (s *shard) merge() {
	w := s.world
	w.queue = append(w.queue, s.sent...)
	for _, t := range s.timers {
		w.timers.Push(t.at, t.node)
	}
	for _, node := range s.acted {
		w.unsettled.add(int(node))
	}
	for _, node := range s.changed {
		w.changed.add(int(node))
	}
	s.sent, s.timers, s.acted, s.changed = s.sent[:0], s.timers[:0], s.acted[:0], s.changed[:0]
}

// deliver hands an input to its node, if that is alive, and carries out the effects.
func (s *shard) deliver(in input) {
	w := s.world
	m := &w.members[in.to]
	if m.node == nil {
		return
	}
	if (w.cfg.Trace != nil || w.OnMessage != nil) && in.kind == received && !overlay.IsHeartbeat(in.message) {
		w.note(world.MessageNote(int(farEnd(in.conn, in.to)), int(in.to), in.message))
		if w.OnMessage != nil {
			w.OnMessage(in.message)
		}
	}
	effects := m.handle(in, w.now-m.started)
	if len(effects) > 0 {
		s.acted = append(s.acted, in.to)
	}
	for _, effect := range effects {
		s.perform(in.to, effect)
	}
}

func (s *shard) perform(node int32, effect overlay.Effect) {
	w := s.world
	m := &w.members[node]
	switch e := effect.(type) {
	case overlay.Send:
		s.send(input{farEnd(e.Conn, node), received, e.Conn, e.Message})
	case overlay.SetTimer:
		m.timer = max(m.started+e.At, w.now)
		s.timers = append(s.timers, timer{m.timer, node})
	case overlay.Dial:
		far := int32(world.Index(e.Addrs[0]))
		if conn := connOf(node, far, e.Dial); w.members[far].node == nil {
			s.send(input{to: node, kind: refused, conn: conn})
		} else {
			s.send(input{to: node, kind: dialled, conn: conn})
			s.send(input{to: far, kind: accepted, conn: conn})
		}
	case overlay.Close:
		if m.closeConn(e.Conn) {
			s.send(input{to: farEnd(e.Conn, node), kind: closed, conn: e.Conn})
		}
	case overlay.Search:
		s.send(input{to: node, kind: foundNobody})
	case overlay.Emit:
		s.onEvent(int(node), e.Event)
	case overlay.Save:
	default:
		panic(fmt.Sprintf("a calm has no way to carry out %T", effect))
	}
}

func (s *shard) onEvent(node int, e overlay.Event) {
	w := s.world
	if s.changed = append(s.changed, int32(node)); w.cfg.Trace != nil {
		w.note(world.EventNote(node, e))
	}
	if e.Type != overlay.LinkUp && e.Type != overlay.LinkDown {
		return
	}
	links, far := w.links[node], world.Index(string(e.Peer))
	switch i, found := slices.BinarySearch(links, far); {
	case found && e.Type == overlay.LinkDown:
		links = slices.Delete(links, i, i+1)
	case !found && e.Type == overlay.LinkUp && !slices.Equal(e.Kinds, []overlay.Kind{overlay.Bridge}):
		links = slices.Insert(links, i, far)
	}
	w.links[node], w.degrees[node] = links, int16(len(links))
}
