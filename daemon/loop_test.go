package daemon

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/healnode/healnode/overlay"
)

func TestARepeatedAnswerDoesNotBlockTheLoop(t *testing.T) {
	answers := make(chan overlay.Answer, 1)
	l := loop{asking: map[overlay.RequestID]chan<- overlay.Answer{1: answers}}
	synctest.Test(t, func(*testing.T) { // which fails on a deadlock
		l.apply(overlay.Answer{Request: 1})
		l.apply(overlay.Answer{Request: 1, Err: overlay.ErrNoReceipt})
	})
	if first := <-answers; first.Err != nil {
		t.Errorf("the asker got %v", first.Err)
	}
}

func TestAnUnknownEffectPanics(t *testing.T) {
	type unknownEffect struct{ overlay.Effect }
	defer func() { wantError(t, fmt.Errorf("%v", recover()), "unknownEffect") }()
	new(loop).apply(unknownEffect{})
}

func TestUptimeCountsSleepAndNeverGoesBack(t *testing.T) {
	const s = time.Second
	u := newUptime(s)
	for _, step := range []struct {
		what                  string
		monotonic, wall, want time.Duration
	}{
		{"running", 10 * s, 10 * s, 10 * s},
		{"the wall clock is nudged", 11 * s, 12 * s, 11 * s},
		{"and again", 12 * s, 14 * s, 12 * s},
		{"a minute's sleep", 13 * s, 75 * s, 73 * s},
		{"running", 14 * s, 76 * s, 74 * s},
		{"the wall clock is set back", 15 * s, -1000 * s, 75 * s},
		{"a sleep after that", 16 * s, -989 * s, 86 * s},
	} {
		if got := u.read(step.monotonic, step.wall); got != step.want {
			t.Errorf("%s: got %v, want %v", step.what, got, step.want)
		}
	}
}

func TestAHostThatWakesHasStalledAndBlamesNobody(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).start()
	a.settles("b:base")
	must(t, a.call(t.Context(), func(l *loop) {
		before := l.core.Counts()["own-stall"]
		l.clock.skew -= time.Minute // so the wall clock seems to have gained that much
		if l.handle(overlay.Tick{}); l.core.Counts()["own-stall"] == before {
			t.Error("the node saw no stall")
		}
	}))
	_, err := a.Send(t.Context(), "b", "", nil)
	must(t, err)
	b.settles("a:base")
	a.neverLogged("peer-dead")
}
