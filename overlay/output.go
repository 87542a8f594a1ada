package overlay

import (
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// output collects the effects of one call to Handle, and remembers what the driver
// owes in return, which a new incarnation does not cancel.
type output struct {
	effects []Effect
	counts  map[string]uint64

	lastDial DialID
	// searching and sampling say that a Search or a Sample is not answered yet.
	searching, sampling bool
	stopped             bool
}

func (o *output) reset() {
	clear(o.effects)
	o.effects = o.effects[:0]
}

func (o *output) do(effect Effect) { o.effects = append(o.effects, effect) }
func (o *output) emit(event Event) { o.do(Emit{event}) }

func (o *output) stop(err error) {
	o.stopped = true
	o.do(Stop{err})
}

func (o *output) Count(rule string) { o.counts[rule]++ }
func (o *output) Save()             { o.do(Save{}) }

func (o *output) Dial(target dial.Target) session.DialID {
	o.lastDial++
	o.do(Dial{Dial: o.lastDial, Target: Target(target)})
	return session.DialID(o.lastDial)
}

func (o *output) Write(conn session.ConnID, m wire.Message) { o.do(Send{ConnID(conn), m}) }
func (o *output) Close(conn session.ConnID, abort bool)     { o.do(Close{ConnID(conn), abort}) }

func (o *output) Searching() bool { return o.searching }
func (o *output) Sampling() bool  { return o.sampling }

func (o *output) Search() {
	o.searching = true
	o.do(Search{})
}

// Sample asks for none while one is under way, whose answer then serves all who asked.
func (o *output) Sample(count int) {
	if !o.sampling {
		o.sampling = true
		o.do(Sample{Count: count})
	}
}
