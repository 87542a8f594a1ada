package punch

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/protocol"
)

// A link is both the peer m and the Env.
type link struct {
	*parttest.Rig
	via     protocol.ID
	upgrade Upgrade
}

func (l *link) Host() protocol.Host { return parttest.Host("m") }
func (l *link) Upgrade() *Upgrade   { return &l.upgrade }
func (l *link) Via() protocol.ID    { return l.via }
func (l *link) Redial(*link)        { l.Logf("dial") }
func (l *link) Punch(*link)         { l.Logf("punch") }

func TestBothEndsDialAndTheLowerPunches(t *testing.T) {
	for self, attempt := range map[protocol.ID]string{"a": "dial; punch", "z": "dial"} {
		l := &link{via: "relay"}
		l.Rig = parttest.New(t, func() { New[*link](self, l.Clock, l).Tick(l) })
		l.Pass(parttest.Dial)
		l.Expect(attempt)
		l.Pass(parttest.Dial)
		l.Expect(attempt)
		l.via = ""
		l.Pass(100 * parttest.Dial)
		l.Expect("")
	}
}
