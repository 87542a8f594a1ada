package ledger

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// puppets stand in for daemons that break the promise in ways that real ones do not.
type puppets struct {
	mu      sync.Mutex
	nodes   []local.Node
	readers map[string]chan overlay.Event
}

func (p *puppets) Nodes() ([]local.Node, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.nodes), nil
}

// add starts a puppet that reports each message as often as copies says.
func (p *puppets) add(t *testing.T, name string, copies int) {
	events := make(chan overlay.Event, 1<<16)
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/broadcast", func(w http.ResponseWriter, r *http.Request) {
		data, _ := io.ReadAll(r.Body)
		p.mu.Lock()
		defer p.mu.Unlock()
		for _, reader := range p.readers {
			reader <- overlay.Event{Type: overlay.MessageReceived, From: protocol.ID(name), Payload: &overlay.Payload{Data: data}}
		}
		w.WriteHeader(http.StatusAccepted)
	})
	mux.HandleFunc("GET /v1/events", func(w http.ResponseWriter, r *http.Request) {
		// With no copies it hangs up, as if it had died.
		for http.NewResponseController(w).Flush() == nil && copies > 0 {
			select {
			case event := <-events:
				for range copies {
					_ = json.NewEncoder(w).Encode(event)
				}
			case <-r.Context().Done():
				return
			}
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	p.readers[name] = events
	p.nodes = append(p.nodes, local.Node{Name: name, Peer: protocol.ID(name), PID: 1, State: local.Running, API: server.URL})
}

func TestAFlowJudgesWhatTheAPIsReport(t *testing.T) {
	for name, c := range map[string]struct {
		copies   int
		state    local.State
		patience time.Duration
		want     func(Count) bool
	}{
		"a sound node":             {1, local.Running, time.Minute, func(c Count) bool { return c.Err() == nil && c.Delivered >= 2*c.Accepted }},
		"one that repeats":         {2, local.Running, time.Minute, func(c Count) bool { return c.Repeated > 0 }},
		"one that only seems dead": {0, local.Running, 3 * time.Second, func(c Count) bool { return c.Missed >= c.Accepted }},
		"one that is dead":         {0, local.Dead, time.Minute, func(c Count) bool { return c.Err() == nil && c.Survivors == 1 }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := &puppets{readers: map[string]chan overlay.Event{}}
			p.add(t, "sound", 1)
			p.add(t, "suspect", c.copies)
			flow, err := Start(t.Context(), p, 100)
			if err != nil {
				t.Fatal(err)
			}
			defer flow.Stop()
			p.mu.Lock()
			if p.nodes[1].State = c.state; c.state == local.Dead {
				p.nodes[1].PID = 0
			}
			p.mu.Unlock()

			// The first audit may end between the two copies of its last message.
			_, _ = flow.Audit(t.Context(), c.patience/10)
			if count, err := flow.Audit(t.Context(), c.patience); err != nil || count.Accepted == 0 || !c.want(count) {
				t.Errorf("got %+v, %v", count, err)
			}
		})
	}
}
