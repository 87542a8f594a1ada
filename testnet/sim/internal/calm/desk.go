package calm

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A desk delivers some nodes' letters of one round. It changes only those nodes
// and their links, and keeps all else until it hands it in.
type desk struct {
	world   *World
	letters []letter

	sent           []letter
	timers         []timer
	acted, stirred []int32
}

type timer struct {
	at   time.Duration
	node int32
}

func (d *desk) send(l letter) { d.sent = append(d.sent, l) }

func (d *desk) handIn() {
	w := d.world
	w.mail = append(w.mail, d.sent...)
	for _, t := range d.timers {
		w.timers.Push(t.at, t.node)
	}
	for _, node := range d.acted {
		w.restless.add(int(node))
	}
	for _, node := range d.stirred {
		w.stirred.add(int(node))
	}
	d.sent, d.timers, d.acted, d.stirred = d.sent[:0], d.timers[:0], d.acted[:0], d.stirred[:0]
}

// deliver hands a letter to its node, if that is alive, and carries out the effects.
func (d *desk) deliver(l letter) {
	w := d.world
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
	effects := m.open(l, w.now-m.started)
	if len(effects) > 0 {
		d.acted = append(d.acted, l.to)
	}
	for _, effect := range effects {
		d.perform(l.to, effect)
	}
}

func (d *desk) perform(node int32, effect overlay.Effect) {
	w := d.world
	m := &w.members[node]
	switch e := effect.(type) {
	case overlay.Send:
		d.send(letter{farEnd(e.Conn, node), received, e.Conn, e.Message})
	case overlay.SetTimer:
		m.timer = max(m.started+e.At, w.now)
		d.timers = append(d.timers, timer{m.timer, node})
	case overlay.Dial:
		far := int32(world.Index(e.Addrs[0]))
		if conn := connOf(node, far, e.Dial); w.members[far].node == nil {
			d.send(letter{to: node, kind: refused, conn: conn})
		} else {
			d.send(letter{to: node, kind: dialled, conn: conn})
			d.send(letter{to: far, kind: accepted, conn: conn})
		}
	case overlay.Close:
		if m.hangUp(e.Conn) {
			d.send(letter{to: farEnd(e.Conn, node), kind: closed, conn: e.Conn})
		}
	case overlay.Search:
		d.send(letter{to: node, kind: foundNobody})
	case overlay.Emit:
		d.onEvent(int(node), e.Event)
	case overlay.Save:
	default:
		panic(fmt.Sprintf("a calm has no way to carry out %T", effect))
	}
}

func (d *desk) onEvent(node int, e overlay.Event) {
	w := d.world
	if d.stirred = append(d.stirred, int32(node)); w.cfg.Trace != nil {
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
