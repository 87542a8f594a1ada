package daemon

import (
	"context"
	"net/http"
	"net/url"

	"github.com/healnode/healnode/daemon/internal/api"
)

func (n *Node) peerRoutes() []api.Route {
	return []api.Route{
		{Pattern: "POST /v1/peers", Serve: n.serveAddPeer, Waits: true},
		{Pattern: "DELETE /v1/peers", Serve: n.serveRemovePeer, Waits: true},
	}
}

func (n *Node) serveAddPeer(c *api.Call) error {
	added, err := n.AddPeer(c.Context(), c.Query.Get("addr"))
	if err != nil {
		return err
	}
	return api.Answer(c, added)
}

func (n *Node) serveRemovePeer(c *api.Call) error {
	if err := n.RemovePeer(c.Context(), c.Query.Get("peer")); err != nil {
		return err
	}
	return c.Status(http.StatusNoContent)
}

// AddPeer is Node.AddPeer at the daemon.
func (c *Client) AddPeer(ctx context.Context, addr string) (AddedPeer, error) {
	return api.Fetch[AddedPeer](ctx, c.api, api.Request{Route: "POST /v1/peers", Query: url.Values{"addr": {addr}}})
}

// RemovePeer is Node.RemovePeer at the daemon.
func (c *Client) RemovePeer(ctx context.Context, peer string) error {
	return c.api.Do(ctx, api.Request{Route: "DELETE /v1/peers", Query: url.Values{"peer": {peer}}}, http.StatusNoContent)
}
