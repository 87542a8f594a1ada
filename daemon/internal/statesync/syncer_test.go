package statesync

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// network joins syncers whose states are sets of words, in virtual time.
type network struct {
	t *testing.T

	mu              sync.Mutex
	nodes           map[protocol.ID]*Syncer
	words           map[protocol.ID][]string
	random          *rand.Rand
	loss            float64
	requests, bytes int
}

func newNetwork(t *testing.T, seed uint64, loss float64) *network {
	return &network{t: t, nodes: map[protocol.ID]*Syncer{}, words: map[protocol.ID][]string{}, random: rand.New(rand.NewPCG(seed, 0)), loss: loss}
}

func (w *network) add(id protocol.ID, words ...string) {
	s := New(Config{
		Snapshot: func(context.Context) ([]byte, error) { return []byte(w.state(id)), nil },
		Merge: func(_ context.Context, state []byte) (bool, error) {
			return w.learn(id, strings.Fields(string(state))...), nil
		},
		Request: func(ctx context.Context, to protocol.ID, name string, payload []byte) ([]byte, error) {
			return w.request(ctx, to, overlay.Serve{From: id, Name: name, Payload: payload})
		},
		Recheck: 2 * time.Second, Log: slog.New(slog.DiscardHandler),
	})
	w.learn(id, words...)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.nodes[id] = s
	go s.Run(w.t.Context())
}

func (w *network) learn(id protocol.ID, words ...string) (changed bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := len(w.words[id])
	w.words[id] = slices.Compact(slices.Sorted(slices.Values(append(words, w.words[id]...))))
	return len(w.words[id]) > before
}

func (w *network) state(id protocol.ID) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return strings.Join(w.words[id], " ")
}

func (w *network) request(ctx context.Context, to protocol.ID, q overlay.Serve) (answer []byte, err error) {
	w.mu.Lock()
	s, lost, delay := w.nodes[to], w.random.Float64() < w.loss, time.Duration(1+w.random.IntN(20))*time.Millisecond
	w.mu.Unlock()
	switch time.Sleep(delay); {
	case lost:
		return nil, errors.New("lost")
	case s == nil:
		return nil, ErrNoState
	case q.Name == PullQuery:
		answer, err = s.ServePull(ctx, q)
	default:
		answer, err = s.ServeChanged(ctx, q)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.requests, w.bytes = w.requests+1, w.bytes+len(answer)
	return answer, err
}

func (w *network) link(a, b protocol.ID) {
	w.nodes[a].Observe(overlay.Event{Type: overlay.LinkUp, Peer: b})
	w.nodes[b].Observe(overlay.Event{Type: overlay.LinkUp, Peer: a})
}

// settle lets an hour pass, and returns the traffic in it.
func (w *network) settle() (requests, bytes int) {
	time.Sleep(time.Hour)
	w.mu.Lock()
	defer w.mu.Unlock()
	requests, bytes, w.requests, w.bytes = w.requests, w.bytes, 0, 0
	return requests, bytes
}

func TestStateSpreadsOverMergedOverlaysDespiteLossAndThenRests(t *testing.T) {
	name := func(i int) protocol.ID { return protocol.ID(fmt.Sprintf("%02d", i)) }
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			w, shape := newNetwork(t, seed, 0.3), rand.New(rand.NewPCG(seed, 1))
			var all []string
			for i := range 18 { // three trees of six
				all = append(all, string(name(i)))
				if w.add(name(i), all[i]); i%6 > 0 {
					w.link(name(i), name(i-1-shape.IntN(i%6)))
				}
			}
			w.settle()
			w.add("between")
			for tree := range 3 {
				w.link("between", name(6*tree+shape.IntN(6)))
			}
			w.settle()
			for id, s := range w.nodes {
				if got := w.state(id); got != strings.Join(all, " ") || !s.CaughtUp() {
					t.Errorf("seed %d: %s has %q; caught up: %t", seed, id, got, s.CaughtUp())
				}
			}
			if requests, _ := w.settle(); requests > 0 {
				t.Errorf("seed %d: %d requests at rest", seed, requests)
			}
		})
	}
}

func TestALargeStateReachesManyNewcomersAndEqualOnesStayPut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, large := newNetwork(t, 1, 0.1), strings.Repeat("x", 3*chunkSize)
		w.add("hub", large)
		for i := range maxOutgoing + 2 {
			w.add(protocol.ID(fmt.Sprint(i)))
			w.link("hub", protocol.ID(fmt.Sprint(i)))
		}
		w.settle()
		for id := range w.nodes {
			if got := w.state(id); got != large {
				t.Errorf("%s has %d bytes", id, len(got))
			}
		}
		w.link("0", "1")
		if requests, bytes := w.settle(); requests != 2 || bytes > 100 {
			t.Errorf("a link between equals took %d requests and %d bytes", requests, bytes)
		}
	})
}

func TestANewcomerLooksAgainAndAGapIsFilled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newNetwork(t, 1, 0)
		w.add("old", "a")
		w.add("new")
		w.nodes["new"].Observe(overlay.Event{Type: overlay.LinkUp, Peer: "stateless"})
		w.link("old", "new")
		if w.nodes["new"].CaughtUp() {
			t.Error("it is caught up before its first pull")
		}
		time.Sleep(time.Second)
		w.learn("old", "b") // a broadcast from before the newcomer's start, handled late
		w.settle()
		w.learn("old", "c")
		if w.settle(); w.state("new") != "a b" || !w.nodes["new"].CaughtUp() {
			t.Errorf("the newcomer has %q", w.state("new"))
		}
		w.nodes["new"].Observe(overlay.Event{Type: overlay.Gap})
		if w.settle(); w.state("new") != "a b c" {
			t.Errorf("after a gap it has %q", w.state("new"))
		}
	})
}

func TestMalformedPullsAreRefused(t *testing.T) {
	s := New(Config{})
	for _, payload := range [][]byte{nil, make([]byte, 35), header{Bytes: 1}.encode(nil), header{Bytes: MaxState + 1}.encode(nil)} {
		if _, err := s.ServePull(t.Context(), overlay.Serve{Payload: payload}); err == nil {
			t.Errorf("%x was taken", payload)
		}
	}
}
