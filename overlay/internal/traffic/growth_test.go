package traffic

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
)

// A node's tables must follow what is under way, and not how much there has ever been.
func TestTablesDoNotGrowWithTime(t *testing.T) {
	l := newLine("a", "b", "c")
	round := func() (size int) {
		for i := range 30 {
			n, next := l.nodes[i%3], l.nodes[(i+1)%3]
			if err := errors.Join(n.Broadcast("", make([]byte, 40_000)), n.PostInternal("nobody", nil)); err != nil {
				t.Fatal(err)
			}
			n.Trace(0, next.Name)
			n.Post(0, fmt.Sprint("nobody", l.Time), "", nil)
			traffictest.Link(n.Node, next.Node)
			l.Run(100 * time.Millisecond)
		}
		l.Run(2 * time.Minute)
		for _, n := range l.nodes {
			size += n.Size()
		}
		return size
	}
	// Which links carry a stream differs a little between rounds. A leak of one item for
	// each kind of request would add 30 in each.
	first, last := round(), 0
	for range 4 {
		last = round()
	}
	if first == 0 || last > first+12 {
		t.Errorf("%d items after one round, and %d after five", first, last)
	}
}
