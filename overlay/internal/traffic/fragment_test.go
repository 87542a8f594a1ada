package traffic

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

func TestFragmentsGoOnlyToPeersThatTakeThemAndSurviveLoss(t *testing.T) {
	for name, c := range map[string]struct{ takes, lose bool }{
		"a released peer":    {},
		"a later peer":       {takes: true},
		"a fragment is lost": {takes: true, lose: true},
	} {
		l := newLine("a", "b")
		a, b := l.nodes[0], l.nodes[1]
		l.Fragments = c.takes
		traffictest.Link(a.Node, b.Node)
		fragments, text := 0, strings.Repeat("0123456", 20_000)
		l.Intercept = func(_, _ protocol.ID, f *Frame) bool {
			if f.Fragment != nil {
				fragments++
			}
			return f.Fragment != nil && c.lose && fragments == 2
		}
		if err := a.Broadcast("all", []byte(text)); err != nil {
			t.Fatal(err)
		}
		l.Run(5 * time.Second)
		if (fragments > 0) != c.takes || !slices.Equal(b.Delivered, []string{"all:" + text}) {
			t.Errorf("%s: %d fragments, %d messages", name, fragments, len(b.Delivered))
		}
	}
}
