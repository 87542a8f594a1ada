package daemon

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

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

func TestSlowReaderIsToldWhereItLostEventsAndHowMany(t *testing.T) {
	const size, room = 1000, 4
	b := newBroker(room * (size + eventOverhead))
	stream := b.subscribe(t.Context(), Filter{Topics: []string{"early", "late"}})
	for range 10 {
		b.publish(message("early", size))
		b.publish(message("unwanted", size))
	}
	b.publish(Event{Event: overlay.Event{Type: overlay.Gap, Cause: overlay.CauseOutage, Missed: 100}})
	var got []string
	for event, err := stream.Next(); err == nil; event, err = stream.Next() {
		if got = append(got, brief(event)); event.Type == overlay.Gap {
			b.publish(message("late", size))
			b.close()
		}
	}
	want := append(slices.Repeat([]string{"early"}, room), "gap slow-subscriber 106", "late")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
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
		got := each(slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return !c.filter.passes(e) }), brief)
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%+v: %s", c.filter, diff)
		}
	}
}
