package daemon

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// healthPatience is how long the loop may take to answer /healthz or /metrics.
const healthPatience = 2 * time.Second

// maxDiagnoses is how many the API runs at a time. Each dials many peers, which must
// not use up the connections that a repair needs.
const maxDiagnoses = 2

// routes is the whole HTTP API. Each group has a file, and each error a row in the
// table of package api.
func (n *Node) routes() []api.Route {
	return slices.Concat(
		n.nodeRoutes(),
		n.eventRoutes(),
		n.trafficRoutes(),
		n.peerRoutes(),
		n.memberRoutes(),
		n.retireRoutes(),
		n.censusRoutes(),
		n.keyRoutes(),
	)
}

func (n *Node) listenAPI(p plan) error {
	listener, err := net.Listen("tcp", p.API)
	if err != nil {
		return fmt.Errorf("cannot listen on %s (--api): %w", p.API, transport.ExplainListen(err))
	}
	n.api = api.NewServer(listener, p.access, n.routes(), n.log)
	n.apiAccess = func(tokenFile string, hosts []string) (api.Access, error) {
		return Config{API: p.API, Advertise: p.Advertise, APITokenFile: tokenFile, APIHosts: hosts}.access()
	}
	return nil
}

func (n *Node) nodeRoutes() []api.Route {
	return []api.Route{
		{Pattern: "GET /v1/status", Serve: n.serveStatus},
		{Pattern: "POST /v1/leave", Serve: n.serveLeave},
		{Pattern: "POST /v1/doctor", Serve: api.TakingTurns(maxDiagnoses, n.serveDoctor), Waits: true},
		{Pattern: "GET /metrics", Serve: n.serveMetrics},
		{Pattern: "GET " + api.HealthPath, Serve: n.serveHealth},
	}
}

func (n *Node) serveStatus(c *api.Call) error {
	status, err := n.Status(c.Context())
	if err != nil {
		return err
	}
	return api.Answer(c, status)
}

func (n *Node) serveLeave(c *api.Call) error {
	how, err := n.leaveOf(c.Query)
	if err != nil {
		return err
	}
	if err := n.leave(c.Context(), how, n.released); err != nil {
		return api.Mark(err, api.ErrFailed)
	}
	return c.Status(http.StatusNoContent)
}

// diagnosis is the answer of the doctor.
type diagnosis struct {
	Findings []Finding `json:"findings"`
}

func (n *Node) serveDoctor(c *api.Call) error {
	findings, err := n.Diagnose(c.Context(), c.Query["addr"]...)
	if err != nil {
		return err
	}
	return api.Answer(c, diagnosis{findings})
}

func (n *Node) serveHealth(c *api.Call) error {
	if err := n.callPromptly(c.Context(), func(*loop) {}); err != nil {
		return err
	}
	return c.Text("ok")
}

// callPromptly is call for a monitor, which must hear of a loop that is stuck.
func (n *Node) callPromptly(ctx context.Context, f func(*loop)) error {
	ctx, cancel := context.WithTimeout(ctx, healthPatience)
	defer cancel()
	if err := n.call(ctx, f); err != nil {
		return fmt.Errorf("the node does not answer: %w", err)
	}
	return nil
}
