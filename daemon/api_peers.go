package daemon

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/healnode/healnode/overlay"
)

// removalRefusals are the errors that only a removal has, by HTTP status.
var removalRefusals = map[int]error{
	http.StatusNotFound:            overlay.ErrNoEdge,
	http.StatusUnprocessableEntity: overlay.ErrOnlyPath,
}

func (a *apiServer) addPeer(w http.ResponseWriter, r *http.Request) {
	added, err := a.node.AddPeer(r.Context(), r.URL.Query().Get("addr"))
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, added)
}

func (a *apiServer) removePeer(w http.ResponseWriter, r *http.Request) {
	err := a.node.RemovePeer(r.Context(), r.URL.Query().Get("peer"))
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	for code, known := range removalRefusals {
		if errors.Is(err, known) {
			fail(w, code, err)
			return
		}
	}
	refuse(w, err)
}

// AddPeer is Node.AddPeer at the daemon.
func (c *Client) AddPeer(ctx context.Context, addr string) (AddedPeer, error) {
	return fetch[AddedPeer](ctx, c, http.MethodPost, "/v1/peers?"+url.Values{"addr": {addr}}.Encode(), nil)
}

// RemovePeer is Node.RemovePeer at the daemon.
func (c *Client) RemovePeer(ctx context.Context, peer string) error {
	body, err := c.call(ctx, http.MethodDelete, "/v1/peers?"+url.Values{"peer": {peer}}.Encode(), nil, http.StatusNoContent)
	if refused, ok := errors.AsType[refusal](err); ok && removalRefusals[refused.code] != nil {
		return removalRefusal{refused}
	}
	if err != nil {
		return err
	}
	return body.Close()
}

type removalRefusal struct{ refusal }

func (r removalRefusal) Unwrap() error { return removalRefusals[r.code] }
