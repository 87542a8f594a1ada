package daemon

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

func message(topic string, size int) Event {
	return Event{Event: overlay.Event{Type: overlay.MessageReceived, Payload: &overlay.Payload{Topic: topic, Data: make([]byte, size)}}}
}

func brief(e Event) string {
	switch {
	case e.Payload != nil:
		return e.Topic
	case e.Type == overlay.Gap:
		return fmt.Sprintf("gap %s %d", e.Cause, e.Missed)
	}
	return string(e.Type)
}

func TestFiltersNeverHideTheLossOfWhatTheyPass(t *testing.T) {
	events := []Event{
		message("a", 0), message("b", 0),
		{Event: overlay.Event{Type: overlay.PeerDead}},
		{Event: overlay.Event{Type: overlay.Gap, Cause: overlay.CauseOutage, Missed: 1}},
	}
	for _, c := range []struct {
		filter Filter
		want   []string
	}{
		{Filter{}, []string{"a", "b", "peer-dead", "gap outage 1"}},
		{Filter{Topics: []string{"b"}}, []string{"b", "peer-dead", "gap outage 1"}},
		{Filter{Types: []overlay.EventType{overlay.MessageReceived}, Topics: []string{"a"}}, []string{"a", "gap outage 1"}},
		{Filter{Types: []overlay.EventType{overlay.PeerDead}}, []string{"peer-dead"}},
	} {
		got := lists.Map(slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return !c.filter.passes(e.Event) }), brief)
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%+v: %s", c.filter, diff)
		}
	}
}
