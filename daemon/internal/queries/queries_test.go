package queries

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/healnode/healnode/overlay"
)

// newServer lets a handler run twice at once, for a second.
func newServer(handler Handler) (*Server, chan overlay.Served) {
	answers := make(chan overlay.Served, 2*maxPending)
	s := &Server{Timeout: time.Second, AtOnce: 2, Go: func(f func()) { go f() }, Respond: func(a overlay.Served) { answers <- a }}
	s.Handle("q", handler)
	return s, answers
}

func untilStopped(ctx context.Context, _ overlay.Serve) ([]byte, error) {
	<-ctx.Done()
	return []byte("late"), nil
}

func TestQueriesTakeTurnsAndHoldUpNoOtherHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, answers := newServer(func(context.Context, overlay.Serve) ([]byte, error) {
			time.Sleep(900 * time.Millisecond)
			return nil, nil
		})
		s.Handle("other", func(context.Context, overlay.Serve) ([]byte, error) { return nil, nil })
		start := time.Now()
		for _, name := range []string{"q", "q", "q", "q", "q", "other"} {
			s.Serve(t.Context(), overlay.Serve{Name: name, Timeout: time.Minute})
		}
		for _, want := range []time.Duration{0, 900, 900, 1800, 1800, 2700} {
			if a := <-answers; a.Result != overlay.QueryAnswered || time.Since(start) != want*time.Millisecond {
				t.Errorf("%s after %v, want an answer after %d ms", a.Result, time.Since(start), want)
			}
		}
	})
}

func TestAHandlerThatRunsTooLongIsOneError(t *testing.T) {
	deaf := func(context.Context, overlay.Serve) ([]byte, error) {
		time.Sleep(time.Minute)
		return nil, nil
	}
	for _, handler := range []Handler{untilStopped, deaf} {
		synctest.Test(t, func(t *testing.T) {
			s, answers := newServer(handler)
			start := time.Now()
			s.Serve(t.Context(), overlay.Serve{Name: "q", Timeout: time.Hour})
			if a := <-answers; !strings.Contains(string(a.Data), "stopped after 1s") || time.Since(start) != time.Second {
				t.Errorf("got %s %q after %v", a.Result, a.Data, time.Since(start))
			}
			if time.Sleep(time.Hour); len(answers) > 0 {
				t.Error("it was answered again")
			}
		})
	}
}

func TestNothingIsRunOrSentForAnAskerThatHasGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int32
		s, answers := newServer(func(ctx context.Context, q overlay.Serve) ([]byte, error) {
			runs.Add(1)
			return untilStopped(ctx, q)
		})
		for _, timeout := range []time.Duration{500, 500, 100} {
			s.Serve(t.Context(), overlay.Serve{Name: "q", Timeout: timeout * time.Millisecond})
			synctest.Wait()
		}
		if time.Sleep(time.Minute); runs.Load() != 2 || len(answers) > 0 {
			t.Errorf("%d runs and %d answers", runs.Load(), len(answers))
		}
	})
}

func TestWaitingQueriesAreBounded(t *testing.T) {
	for size, room := range map[int]int{0: maxPending, overlay.MaxMessage: maxPendingBytes / overlay.MaxMessage} {
		synctest.Test(t, func(t *testing.T) {
			s, _ := newServer(untilStopped)
			q := overlay.Serve{Name: "q", Payload: make([]byte, size), Timeout: time.Millisecond}
			for range 2 {
				for i := range room + 1 {
					if a, refused := s.Serve(t.Context(), q); refused != (i == room) {
						t.Fatalf("query %d of %d bytes: %q", i, size, a.Data)
					}
				}
				time.Sleep(time.Second)
			}
		})
	}
}

func TestASlowReaderLosesAnswersButNoMember(t *testing.T) {
	r := NewReplies(10)
	add := func() { r.Add(overlay.Reply{Result: overlay.QueryAnswered, Data: []byte("123456")}) }
	expect := func(want overlay.QueryResult) {
		t.Helper()
		if got, err := r.Next(t.Context()); err != nil || got.Result != want {
			t.Errorf("got %s and %v, want %s", got.Result, err, want)
		}
	}
	add()
	add()
	expect(overlay.QueryAnswered)
	expect(overlay.QueryError)
	add()
	r.End(nil)
	expect(overlay.QueryAnswered)
	if _, err := r.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}
