package calm

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A member is a node and what its operating system would know. It is zero once
// the node is dead.
type member struct {
	node           *overlay.Node
	started, timer time.Duration
	conns          []overlay.ConnID
}

// connOf names a connection by its two nodes and the dial that made it, so that
// either end can tell where it leads without a table.
func connOf(dialler, listener int32, dial overlay.DialID) overlay.ConnID {
	conn := overlay.ConnID(dial)<<32 | overlay.ConnID(dialler^listener)
	if dialler < listener {
		conn |= 1 << 31
	}
	return conn
}

func farEnd(conn overlay.ConnID, near int32) int32 { return int32(conn&(1<<31-1)) ^ near }

func dialOf(conn overlay.ConnID) overlay.DialID { return overlay.DialID(conn >> 32) }

// deliver hands a letter to its node, if that is alive, and carries out the effects.
func (w *World) deliver(l letter) {
	m := &w.members[l.to]
	if m.node == nil {
		return
	}
	if (w.cfg.Trace != nil || w.OnMessage != nil) && l.kind == received && !overlay.IsHeartbeat(l.message) {
		w.note(world.MessageNote(int(farEnd(l.conn, l.to)), int(l.to), l.message))
		if w.OnMessage != nil {
			w.OnMessage(l.message)
		}
	}
	for _, effect := range m.open(l, w.now-m.started) {
		w.restless.add(int(l.to))
		w.perform(l.to, effect)
	}
}

func (m *member) open(l letter, now time.Duration) []overlay.Effect {
	switch l.kind {
	case received:
		return m.node.Handle(now, overlay.Received{Conn: l.conn, Message: l.message})
	case accepted, dialled:
		opened := overlay.Opened{Conn: l.conn, Peer: protocol.ID(world.ID(int(farEnd(l.conn, l.to))))}
		if l.kind == dialled {
			opened.Dial = dialOf(l.conn)
		}
		m.conns = append(m.conns, l.conn)
		return m.node.Handle(now, opened)
	case refused:
		return m.node.Handle(now, overlay.DialFailed{Dial: dialOf(l.conn), Refused: true})
	case closed:
		m.hangUp(l.conn)
		return m.node.Handle(now, overlay.Closed{Conn: l.conn})
	case foundNobody:
		return m.node.Handle(now, overlay.Found{})
	default:
		return m.node.Handle(now, overlay.Tick{})
	}
}

// hangUp reports whether conn was still open.
func (m *member) hangUp(conn overlay.ConnID) bool {
	i := slices.Index(m.conns, conn)
	if i >= 0 {
		m.conns = slices.Delete(m.conns, i, i+1)
	}
	return i >= 0
}

func (w *World) perform(node int32, effect overlay.Effect) {
	m := &w.members[node]
	switch e := effect.(type) {
	case overlay.Send:
		w.send(letter{farEnd(e.Conn, node), received, e.Conn, e.Message})
	case overlay.SetTimer:
		m.timer = max(m.started+e.At, w.now)
		w.timers.Push(m.timer, node)
	case overlay.Dial:
		far := int32(world.Index(e.Addrs[0]))
		if conn := connOf(node, far, e.Dial); w.members[far].node == nil {
			w.send(letter{to: node, kind: refused, conn: conn})
		} else {
			w.send(letter{to: node, kind: dialled, conn: conn})
			w.send(letter{to: far, kind: accepted, conn: conn})
		}
	case overlay.Close:
		if m.hangUp(e.Conn) {
			w.send(letter{to: farEnd(e.Conn, node), kind: closed, conn: e.Conn})
		}
	case overlay.Search:
		w.send(letter{to: node, kind: foundNobody})
	case overlay.Emit:
		w.onEvent(int(node), e.Event)
	case overlay.Save:
	default:
		panic(fmt.Sprintf("a calm has no way to carry out %T", effect))
	}
}

func (w *World) onEvent(node int, e overlay.Event) {
	if w.stirred.add(node); w.cfg.Trace != nil {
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
