package daemon

import (
	"errors"
	"net/http"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/overlay"
)

var errNoTarget = invalidError{errors.New("there is no target; give a peer ID or a name (?to=NODE)")}

func (n *Node) trafficRoutes() []api.Route {
	return []api.Route{
		{Pattern: "POST /v1/broadcast", Serve: n.serveBroadcast, MaxBody: overlay.MaxMessage},
		{Pattern: "POST /v1/send", Serve: n.serveSend, MaxBody: overlay.MaxMessage, Waits: true},
		{Pattern: "GET /v1/trace", Serve: n.serveTrace, Waits: true},
	}
}

func (n *Node) serveBroadcast(c *api.Call) error {
	if err := n.offer(c.Context(), c.Query.Get("topic"), c.Body); err != nil {
		return err
	}
	return c.Status(http.StatusAccepted)
}

func (n *Node) serveSend(c *api.Call) error {
	if c.Query.Get("to") == "" {
		return errNoTarget
	}
	target, err := n.deliver(c.Context(), c.Query.Get("to"), c.Query.Get("topic"), c.Body)
	if err != nil {
		return err
	}
	return api.Answer(c, target)
}

// traced is the answer to a trace.
type traced struct {
	Hops []overlay.Hop `json:"hops"`
}

func (n *Node) serveTrace(c *api.Call) error {
	if c.Query.Get("to") == "" {
		return errNoTarget
	}
	hops, err := n.Trace(c.Context(), c.Query.Get("to"))
	if err != nil {
		return err
	}
	return api.Answer(c, traced{hops})
}
