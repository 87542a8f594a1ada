package inquiry_test

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

type node struct{ *parttest.Rig }

func (n node) SendTo(_ protocol.Host, m wire.Message) { n.Logf("%T", m) }
func (n node) Reported(protocol.Host, *wire.Report)   { n.Logf("noted") }
func (node) ReportFor(protocol.Host) *wire.Report     { return new(wire.Report) }

func TestAnInquiryEndsOnce(t *testing.T) {
	a := parttest.Host("a")
	for name, c := range map[string]struct {
		reached protocol.Host
		then    func(node, *inquiry.Inquirer)
		want    string
	}{
		"nobody there": {protocol.Host{}, func(node, *inquiry.Inquirer) {}, "done false"},
		"a report":     {a, func(_ node, q *inquiry.Inquirer) { q.Report(a, new(wire.Report)) }, "*wire.Inquiry; done true; noted"},
		"a death":      {a, func(_ node, q *inquiry.Inquirer) { q.Fail(a) }, "*wire.Inquiry; done false"},
		"silence":      {a, func(n node, _ *inquiry.Inquirer) { n.Pass(parttest.Dial) }, "*wire.Inquiry; done false"},
	} {
		t.Run(name, func(t *testing.T) {
			var q *inquiry.Inquirer
			n := node{parttest.New(t, func() { q.Tick(a) })}
			q = inquiry.New(n.Clock, n)
			q.Ask(dial.To(a), func(_ protocol.Host, r *wire.Report) { n.Logf("done %t", r != nil) })
			n.Answer("a", dial.Result{Host: c.reached})
			c.then(n, q)
			n.Expect("reach a; " + c.want)
			n.Pass(2 * parttest.Dial)
			n.Expect("")
		})
	}
}
