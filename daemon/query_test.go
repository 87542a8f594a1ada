package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

func answering(name string, handler QueryHandler) func(*Config) {
	return func(c *Config) { c.QueryHandlers = map[string]QueryHandler{name: handler} }
}

func echoQuery(_ context.Context, q Question) ([]byte, error) { return q.Payload, nil }

// hanging tells asked of each query, and answers none.
func hanging(asked chan<- struct{}) QueryHandler {
	return func(ctx context.Context, _ Question) ([]byte, error) {
		asked <- struct{}{}
		<-ctx.Done()
		return nil, ctx.Err()
	}
}

func briefReplies(t *testing.T, stream *Stream[Reply]) string {
	t.Helper()
	replies, err := stream.All()
	must(t, err)
	lines := lists.Map(replies, func(r Reply) string {
		return strings.TrimSpace(fmt.Sprintf("%s %s %s%s", r.Name, r.Result, r.Data, r.Error))
	})
	slices.Sort(lines)
	return strings.Join(lines, ", ")
}

func TestAQueryAccountsForEveryMemberAndEndsWithTheLast(t *testing.T) {
	eachLister(t, answering("q", echoQuery), func(t *testing.T, a *site, through lister) {
		asked := make(chan struct{}, 1)
		b := newSite(t, "b", a).with(withTags("x=1")).start()
		newSite(t, "c", b).with(answering("q", func(context.Context, Question) ([]byte, error) { return nil, errors.New("no disk") })).start()
		newSite(t, "d", b).with(answering("q", func(context.Context, Question) ([]byte, error) { panic("a bug") })).start()
		e := newSite(t, "e", b).with(answering("q", hanging(asked))).start()
		a.lists("a alive, b alive x=1, c alive, d alive, e alive")

		replies, err := through.Query(patiently(t), Query{Name: "q", Payload: []byte("hi"), Timeout: time.Hour})
		must(t, err)
		<-asked
		e.crash()
		want := "a answered hi, b no-handler, c error no disk, d error the handler panicked; see that node's log, e failed"
		if got := briefReplies(t, replies); got != want {
			t.Errorf("got %q", got)
		}
		replies, err = through.Query(patiently(t), Query{Name: "ping", Tags: b.cfg.Tags})
		must(t, err)
		if got := briefReplies(t, replies); got != "b answered pong" {
			t.Errorf("got %q", got)
		}
		_, err = through.Request(patiently(t), "e", "ping", nil)
		if refusal, _ := errors.AsType[ReplyError](err); refusal.Result != overlay.QueryFailed {
			t.Errorf("a request to the dead gives %v", err)
		}
	})
}

func TestASlowMemberTimesOutAndAStoppedAskerSaysSo(t *testing.T) {
	eachLister(t, withTags(), func(t *testing.T, a *site, through lister) {
		newSite(t, "b", a).with(answering("q", hanging(make(chan struct{}, 2)))).start()
		a.lists("a alive, b alive")
		replies, err := through.Query(patiently(t), Query{Name: "q", To: "b", Timeout: 50 * time.Millisecond})
		must(t, err)
		if got := briefReplies(t, replies); got != "b timeout" {
			t.Errorf("got %q", got)
		}

		replies, err = through.Query(patiently(t), Query{Name: "q", Timeout: time.Hour})
		must(t, err)
		a.crash()
		if got, err := replies.All(); len(got) != 1 || err == nil {
			t.Errorf("a query that was cut short gives %v and %v", got, err)
		}
	})
}

func TestPayloadsAndAnswersTakeAMebibyte(t *testing.T) {
	eachLister(t, withTags(), func(t *testing.T, a *site, through lister) {
		b := newSite(t, "b", a).start()
		c := newSite(t, "c", b).with(answering("echo", echoQuery)).start()
		must(t, c.HandleQuery("more", func(_ context.Context, q Question) ([]byte, error) { return append(q.Payload, 0), nil }))
		a.lists("a alive, b alive, c alive")
		data := noise(overlay.MaxMessage)
		if answer, err := through.Request(patiently(t), "c", "echo", data); err != nil || !bytes.Equal(answer, data) {
			t.Errorf("got %d bytes and %v", len(answer), err)
		}
		_, err := through.Request(patiently(t), "c", "more", data)
		wantError(t, err, "the limit is 1048576")
		if _, err := through.Request(t.Context(), "c", "echo", append(data, 0)); !errors.Is(err, overlay.ErrTooLarge) {
			t.Errorf("got %v", err)
		}
	})
}

func TestManyRequestsAtOnceAreAllAnswered(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	newSite(t, "b", a).with(answering("echo", echoQuery)).start()
	a.lists("a alive, b alive")
	var askers sync.WaitGroup
	for i := range 300 {
		askers.Go(func() {
			if answer, err := a.Request(patiently(t), "b", "echo", fmt.Append(nil, i)); err != nil || string(answer) != fmt.Sprint(i) {
				t.Errorf("request %d got %q and %v", i, answer, err)
			}
		})
	}
	askers.Wait()
}

func TestWrongSettingsForMembersAreRefused(t *testing.T) {
	merge := func(context.Context, []byte) (bool, error) { return false, nil }
	for want, change := range map[string]func(*Config){
		"is taken":                      answering("ping", echoQuery),
		`"healnode.x" is taken`:         answering("healnode.x", echoQuery),
		"with no space":                 answering("a b", echoQuery),
		"--on-query-limit must be":      func(c *Config) { c.QueryLimit = -1 },
		"--on-query-timeout must be":    func(c *Config) { c.QueryTimeout = 2 * time.Hour },
		"a key is empty":                func(c *Config) { c.Tags = map[string]string{"": "x"} },
		"--tag needs the member list":   func(c *Config) { c.NoMembers, c.Tags = true, map[string]string{"a": "b"} },
		"--on-query needs the member":   func(c *Config) { c.NoMembers, c.QueryHandlers = true, map[string]QueryHandler{"q": echoQuery} },
		"needs both Snapshot and Merge": func(c *Config) { c.State.Merge = merge },
	} {
		_, err := newSite(t, "a").with(change).cfg.Check(t.Context())
		if wantError(t, err, want); !errors.Is(err, ErrInvalid) {
			t.Errorf("%v is not ErrInvalid", err)
		}
	}
}
