package world

import (
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/agenda"
)

// input hands one input to a node and carries out the effects.
func (w *World) input(p *process, in overlay.Input) {
	if !p.alive() {
		return
	}
	if p.frozen {
		p.putOff(in)
		return
	}
	p.status, p.outline = nil, nil
	for _, effect := range p.node.Handle(w.now-p.started, in) {
		w.perform(p, effect)
	}
}

// putOff adds to the backlog. It joins messages, as a daemon that is behind does.
func (p *process) putOff(in overlay.Input) {
	if last := len(p.backlog) - 1; last >= 0 {
		earlier, _ := p.backlog[last].(overlay.Received)
		later, _ := in.(overlay.Received)
		if joined, ok := overlay.Join(earlier.Message, later.Message); ok && earlier.Conn == later.Conn {
			p.backlog[last] = overlay.Received{Conn: later.Conn, Message: joined}
			return
		}
	}
	p.backlog = append(p.backlog, in)
}

// perform must not call input, which would overwrite the effects being read.
func (w *World) perform(p *process, effect overlay.Effect) {
	switch effect := effect.(type) {
	case overlay.Send:
		if e := p.ends.find(effect.Conn); e != nil {
			w.write(e, w.overWire(effect.Message))
		}
	case overlay.SetTimer:
		w.setTimer(p, max(p.started+effect.At, w.now))
	case overlay.Dial:
		w.noteDial(p, effect)
		w.dial(p, effect)
	case overlay.DialVia:
		w.dialVia(p, effect)
	case overlay.Punch:
		w.punch(p, effect)
	case overlay.Probe:
		w.probe(p, effect)
	case overlay.Reserve:
		w.reserve(p, effect.Relay)
	case overlay.Unreserve:
		delete(p.reservations, w.machineOf(effect.Relay))
	case overlay.Close:
		if e := p.ends.find(effect.Conn); e != nil {
			if effect.Abort {
				e.held = nil
			}
			if effect.Abort && e.relay == nil {
				w.dropCircuits(e)
			}
			w.hangUp(e)
		}
	case overlay.Search:
		w.search(p)
	case overlay.Sample:
		w.sample(p, effect.Count)
	case overlay.Save:
		w.save(p)
	case overlay.Emit:
		w.emit(p, effect.Event)
	case overlay.Answer:
		w.OnAnswer(effect)
	case overlay.Reply:
		w.OnReply(effect)
	case overlay.Serve:
		served := overlay.Served{Ticket: effect.Ticket, Result: overlay.QueryAnswered, Data: effect.Payload}
		w.After(w.between(0, 10*w.cfg.MaxDelay), func() { w.input(p, served) })
	case overlay.Stop:
		w.Note(fmt.Sprintf("%s stops: %v", p.machine.id, effect.Err))
		w.exit(p, Crash)
	default:
		panic(fmt.Sprintf("the world has no way to carry out %T", effect))
	}
}

// setTimer leaves the event of an earlier request in the queue, to be ignored.
// After each flurry a node goes back to one distant time, which is queued once.
func (w *World) setTimer(p *process, at time.Duration) {
	if p.timer = at; at-w.now > agenda.Horizon {
		if p.distant == at {
			return
		}
		p.distant = at
	}
	w.queue.Push(at, event{process: p})
}

func (w *World) overWire(m overlay.Message) overlay.Message {
	if !w.cfg.Wire {
		return m
	}
	body := overlay.Encode(m)
	decoded, err := overlay.Decode(w.cfg.Node.Protocol, body)
	clear(body) // the daemon reads the next frame into it
	if err != nil {
		panic(fmt.Sprintf("a node sent %q, which it cannot read: %v", m, err))
	}
	return decoded
}

func (w *World) emit(p *process, e overlay.Event) {
	if e.Type == overlay.MessageReceived || e.Type == overlay.Gap {
		if w.OnDelivery != nil {
			w.OnDelivery(p.machine.index, e)
		}
		return
	}
	// Each node raises a join for every other, which would crowd all else out of a short trace.
	if w.cfg.Trace != nil && (w.cfg.TraceMessages || e.Type != overlay.MemberJoin) {
		w.Note(EventNote(p.machine.index, e))
	}
	if e.Tags != nil { // it is about a member
		if w.OnMember != nil {
			w.OnMember(p.machine.index, e)
		}
		return
	}
	w.events++
	if w.OnEvent != nil {
		w.OnEvent(p.machine.index, e)
	}
}
