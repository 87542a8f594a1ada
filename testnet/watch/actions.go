package watch

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

const (
	// maxActions is the most actions under way at once.
	maxActions = 8
	// tracePatience ends a trace whose first node is frozen meanwhile.
	tracePatience = 30 * time.Second
)

var changes = map[string]func(*local.Testnet, context.Context, ...string) (local.Change, error){
	"kill": (*local.Testnet).Kill, "pause": (*local.Testnet).Pause, "resume": (*local.Testnet).Resume, "restart": (*local.Testnet).Restart,
}

// action guards what the page's buttons do. Those run under the view's context,
// since a page that is closed must not leave a restart half done.
func (s *server) action(do func(*http.Request) (code int, err error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s.testnet == nil {
			fail(w, http.StatusForbidden, errors.New("this view only reads; it has buttons on a local testnet only"))
			return
		}
		select {
		case s.actions <- struct{}{}:
			defer func() { <-s.actions }()
		default:
			fail(w, http.StatusTooManyRequests, errors.New("too many actions are under way; wait for the overlay to settle"))
			return
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
		if code, err := do(r); err != nil {
			fail(w, code, err)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	}
}

// change returns once the overlay has settled.
func (s *server) change(r *http.Request) (int, error) {
	change := changes[r.PathValue("action")]
	if change == nil {
		return http.StatusNotFound, errors.New("the actions are kill, pause, resume and restart")
	}
	_, err := change(s.testnet, s.ctx, r.PathValue("id"))
	switch {
	case errors.As(err, new(local.RequestError)):
		return http.StatusConflict, err
	case errors.As(err, new(*survey.UnsettledError)):
		return 0, nil // the page shows that by itself
	}
	return http.StatusInternalServerError, err
}

// trace drops the route, which reaches every page as that of any trace does.
func (s *server) trace(r *http.Request) (int, error) {
	nodes, err := s.testnet.Nodes()
	if err != nil {
		return http.StatusInternalServerError, err
	}
	from := slices.IndexFunc(nodes, func(n local.Node) bool { return string(n.Peer) == r.PathValue("id") && n.State == local.Running })
	if from < 0 {
		return http.StatusConflict, errors.New("only a running node can trace")
	}
	ctx, cancel := context.WithTimeout(s.ctx, tracePatience)
	defer cancel()
	_, err = daemon.NewClient(nodes[from].API).Trace(ctx, r.PathValue("to"))
	return http.StatusConflict, err
}
