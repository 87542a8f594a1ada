package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/overlay"
)

// Retire has every node stop listing and redialling the dead or departed member with the
// given name or peer ID. Where a name fits a live and a dead member, it means the dead one.
// It fails with overlay.ErrAlive, ErrUnknown or ErrAmbiguous unless there is one such member.
//
// Nodes that are down hear of it if they return within Config.ForgetAfter. A retired node
// that runs again is a member again.
func (n *Node) Retire(ctx context.Context, member string) error {
	if member == "" {
		return invalidError{errors.New("there is no member to retire; give a name or a peer ID")}
	}
	if _, err := n.ask(ctx, func(id overlay.RequestID) overlay.Input { return overlay.Retire{Request: id, Node: member} }); err != nil {
		return fmt.Errorf("cannot retire %.300q: %w", member, err)
	}
	n.log.Info("member retired", "member", member)
	return nil
}

// LeaveAndRetire is Leave for a node that will not be back: the others retire it as it
// goes. With Config.NoMembers it fails with overlay.ErrNoMembers, and the node stays.
func (n *Node) LeaveAndRetire(ctx context.Context) error {
	if n.members.off {
		return overlay.ErrNoMembers
	}
	return n.leave(ctx, overlay.Leave{Retire: true}, n.done)
}

func (n *Node) retireRoutes() []api.Route {
	return []api.Route{{Pattern: "POST /v1/retire", Serve: n.serveRetire}}
}

func (n *Node) serveRetire(c *api.Call) error {
	if err := n.Retire(c.Context(), c.Query.Get("node")); err != nil {
		return err
	}
	return c.Status(http.StatusNoContent)
}

// leaveOf reads the parameters of POST /v1/leave.
func (n *Node) leaveOf(query url.Values) (leave overlay.Leave, err error) {
	if !query.Has("retire") {
		return leave, nil
	}
	if leave.Retire, err = strconv.ParseBool(query.Get("retire")); err != nil {
		return leave, invalidError{fmt.Errorf("retire is %.40q; give true or false", query.Get("retire"))}
	}
	if leave.Retire && n.members.off {
		return leave, overlay.ErrNoMembers
	}
	return leave, nil
}

// Retire is Node.Retire at the daemon.
func (c *Client) Retire(ctx context.Context, member string) error {
	return c.api.Do(ctx, api.Request{Route: "POST /v1/retire", Query: url.Values{"node": {member}}}, http.StatusNoContent)
}

// LeaveAndRetire is Node.LeaveAndRetire at the daemon.
func (c *Client) LeaveAndRetire(ctx context.Context) error {
	// A daemon of an earlier release would ignore the parameter, and leave all the same.
	if _, err := c.Members(ctx, MemberFilter{}); err != nil {
		return err
	}
	return c.api.Do(ctx, api.Request{Route: "POST /v1/leave", Query: url.Values{"retire": {"true"}}}, http.StatusNoContent)
}
