package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// wordSet is an application's state.
type wordSet struct {
	mu    sync.Mutex
	words []string
}

func (s *wordSet) share(c *Config) { c.State = SharedState{s.snapshot, s.merge} }

func (s *wordSet) snapshot(context.Context) ([]byte, error) { return []byte(s.String()), nil }

func (s *wordSet) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.words, " ")
}

func (s *wordSet) merge(_ context.Context, state []byte) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := len(s.words)
	s.words = slices.Compact(slices.Sorted(slices.Values(append(strings.Fields(string(state)), s.words...))))
	return len(s.words) > before, nil
}

func (s *wordSet) becomes(t *testing.T, want string) {
	t.Helper()
	loopback.Eventually(t, func() error {
		if got := s.String(); got != want {
			return fmt.Errorf("the state is %.80q, want %.80q", got, want)
		}
		return nil
	})
}

func TestANewcomerHasTheMembersAndTheStateOnceJoined(t *testing.T) {
	t.Parallel()
	large := strings.Repeat("x", overlay.MaxMessage+1)
	a := newSite(t, "a").with((&wordSet{words: []string{large}}).share).start()
	newSite(t, "b", a).with(new(wordSet).share).start()
	a.lists("a alive, b alive")

	var state wordSet
	c := newSite(t, "c", a).with(state.share).start()
	must(t, c.WaitJoined(patiently(t)))
	if list, err := c.Members(t.Context(), MemberFilter{}); err != nil || briefList(list) != "a alive, b alive, c alive" || state.String() != large {
		t.Errorf("it lists %q, has %d bytes of state, and says %v", briefList(list), len(state.String()), err)
	}
}

func TestBothSidesOfAMergeGetEachOthersState(t *testing.T) {
	t.Parallel()
	states := []*wordSet{{words: []string{"left"}}, {}, {}, {words: []string{"right"}}}
	b, c := newSite(t, "b").with(states[1].share).start(), newSite(t, "c").with(states[2].share).start()
	newSite(t, "a", b).with(states[0].share).start()
	newSite(t, "d", c).with(states[3].share).start()
	states[1].becomes(t, "left")
	states[2].becomes(t, "right")
	_, err := b.AddPeer(patiently(t), c.addr())
	must(t, err)
	for _, state := range states {
		state.becomes(t, "left right")
	}
}

func TestAHandlerThatLostEventsGetsTheState(t *testing.T) {
	t.Parallel()
	var atA, atB wordSet
	resume := make(chan struct{})
	a := newSite(t, "a").with(atA.share).start()
	b := newSite(t, "b", a).with(atB.share).with(smallLog).with(func(c *Config) {
		c.Timing.Silence = time.Hour // so that the newcomer's second pull cannot be what brings it
		c.Handlers = []Handler{{onlyMessages, func(ctx context.Context, _ Event) {
			select {
			case <-resume:
			case <-ctx.Done():
			}
		}}}
	}).start()
	must(t, b.WaitJoined(patiently(t)))
	_, _ = atA.merge(t.Context(), []byte("missed"))
	for range 6 {
		_, err := a.Send(patiently(t), string(b.status().ID), "", make([]byte, overlay.MaxMessage))
		must(t, err)
	}
	close(resume)
	atB.becomes(t, "missed")
}

func TestOnlyANodeWithNobodyToJoinIsJoinedAlone(t *testing.T) {
	t.Parallel()
	must(t, newSite(t, "first").start().WaitJoined(patiently(t)))
	b := newSite(t, "b", newSite(t, "absent")).start()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if err := b.WaitJoined(ctx); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "a link") {
		t.Errorf("got %v", err)
	}
	b.crash()
	if err := b.WaitJoined(t.Context()); !errors.Is(err, ErrStopped) {
		t.Errorf("got %v", err)
	}
}

func TestANodeInMemoryWritesNoFile(t *testing.T) {
	t.Chdir(t.TempDir())
	a := newSite(t, "a").with(keyed(t, "a")).with(func(c *Config) { c.InMemory, c.DataDir = true, "data" }).start()
	first := a.status().ID
	_, err := a.UpdateTags(t.Context(), map[string]string{"a": "b"})
	must(t, err)
	must(t, a.Leave(t.Context()))
	if a.start().lists("a alive"); a.status().ID == first {
		t.Error("it has kept its identity")
	}
	a.crash()
	if files, err := os.ReadDir("."); err != nil || len(files) > 0 {
		t.Errorf("it left %v; %v", files, err)
	}
	a.neverLogged("cannot")
}
