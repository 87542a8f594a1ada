package pace

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

const mib = 1 << 20

// A sender has sent messages of 1 MiB, one entry each, all at one moment.
type sender struct {
	now    time.Duration
	sent   uint64
	rivals float64
}

func (s *sender) Now() time.Duration { return s.now }
func (s *sender) Rivals() float64    { return s.rivals }

func (s *sender) Backlog(position uint64) (int, time.Duration) {
	if position = max(position, 1); position > s.sent {
		return 0, 0
	}
	return int(s.sent+1-position) * mib, s.now
}

func (s *sender) saturate(p *Pacer) (admitted int) {
	for ; admitted < 100 && p.Admit(mib, s); admitted++ {
		s.sent++
	}
	return admitted
}

func TestHowFarASenderMayGetAhead(t *testing.T) {
	for name, c := range map[string]struct {
		// rounds is how often all receivers have caught up, and stuck how many then stay behind.
		rounds, stuck int
		rivals        float64
		wait          time.Duration
		want          int
	}{
		"at first, a sixteenth of the log":         {want: 3},
		"then what has arrived, too":               {rounds: 1, want: 6},
		"never more than half the log":             {rounds: 5, want: 17},
		"and only its share of that":               {rounds: 5, rivals: 3, want: 5},
		"one message, however many rivals":         {rounds: 5, rivals: 1000, want: 1},
		"after a pause it starts afresh":           {rounds: 5, wait: 3 * time.Second, want: 3},
		"one slow receiver holds it back":          {stuck: 1, wait: time.Minute},
		"but not for longer than the log would":    {stuck: 1, wait: 3 * time.Minute, want: 1},
		"two that get nowhere hold it back always": {stuck: 2, wait: time.Hour},
	} {
		s := &sender{rivals: c.rivals}
		p := New(Config{LogBytes: 32 * mib, LogTime: 2 * time.Minute, Silence: 2 * time.Second}, s)
		for range c.rounds {
			s.saturate(p)
			p.Reach(frame.Progress{Lowest: s.sent + 1})
		}
		if c.stuck > 0 {
			s.saturate(p)
			p.Reach(frame.Progress{Lowest: 1, Second: []uint64{s.sent + 1, 1}[c.stuck-1]})
		}
		s.now += c.wait
		if got := s.saturate(p); got != c.want {
			t.Errorf("%s: %d messages, want %d", name, got, c.want)
		}
	}
}
