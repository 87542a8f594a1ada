package unicast

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

func TestAHistoryStaysBoundedAndForgetsNoFloorEarly(t *testing.T) {
	var h history
	ticket := func(boot uint64) frame.Ticket {
		return frame.Ticket{Origin: frame.Origin{ID: "x", Boot: boot}, Number: 7}
	}
	added := uint64(0)
	for added < 3*maxRemembered && h.add(ticket(added), 0) {
		added++
	}
	if added != 2*maxRemembered || h.size() != 3*maxRemembered {
		t.Fatalf("it took %d origins, and holds %d items", added, h.size())
	}
	for boot := range added {
		if !h.has(ticket(boot)) && !h.mayHaveHad(ticket(boot)) {
			t.Fatalf("the message of origin %d would be delivered again", boot)
		}
	}
	if next := (frame.Ticket{Origin: ticket(0).Origin, Number: 8 | internalBit}); h.mayHaveHad(next) {
		t.Error("a later message is refused")
	}
	if !h.add(ticket(added), floorTime+1) {
		t.Error("old floors make no room")
	}
}
