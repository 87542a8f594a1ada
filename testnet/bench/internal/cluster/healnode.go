package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strconv"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/check"
)

// Healnode runs "healnode run".
type Healnode struct {
	Binary string
	Flags  []string
	// Report is the checker's latest.
	Report check.Report

	cluster *Cluster
	overlay base.Overlay
	keyFile string
}

func (h *Healnode) prepare(c *Cluster, key base.Key) (err error) {
	h.cluster, h.overlay = c, base.Overlay{Graph: c.Graph, Alive: c.Alive, Ask: h.status}
	for node := range c.Graph {
		id, err := daemon.Identity(c.path(node))
		if err != nil {
			return err
		}
		h.overlay.IDs = append(h.overlay.IDs, id)
	}
	h.keyFile, err = key.Save(c.dir)
	return err
}

func (h *Healnode) command(node int) *exec.Cmd {
	c := h.cluster
	args := []string{
		"run", "--name", strconv.Itoa(node), "--data-dir", c.path(node), "--key-file", h.keyFile,
		"--listen", c.addr(node), "--api", h.API(node),
	}
	for _, v := range c.Graph.Earlier(node) {
		args = append(args, "--peer", fmt.Sprintf("/ip4/%s/tcp/%d/p2p/%s", c.nodes[v].site.IP, base.Port(v), h.overlay.IDs[v]))
	}
	return exec.Command(h.Binary, append(args, h.Flags...)...)
}

// API returns the address of a node's HTTP API, within its site.
func (h *Healnode) API(node int) string {
	return fmt.Sprint(h.cluster.nodes[node].site.Loopback, ":", base.Port(node)+1)
}

// Get stands in for daemon.Client, which cannot reach into another namespace. It
// leaves no connection open, which would count as the node's.
func (h *Healnode) Get(ctx context.Context, node int, path string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+h.API(node)+path, nil)
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{DialContext: h.cluster.nodes[node].site.Dial, DisableKeepAlives: true, ResponseHeaderTimeout: base.Patience}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, 200))
		return nil, fmt.Errorf("GET %s at node %d: %s %q", path, node, response.Status, bytes.TrimSpace(text))
	}
	return response.Body, nil
}

func (h *Healnode) status(ctx context.Context, node int) (status overlay.Status, err error) {
	body, err := h.Get(ctx, node, "/v1/status")
	if err != nil {
		return status, err
	}
	defer body.Close()
	err = json.NewDecoder(body).Decode(&status)
	return status, err
}

func (h *Healnode) answers(ctx context.Context, node int) error {
	_, err := h.status(ctx, node)
	return err
}

func (h *Healnode) follow(ctx context.Context, t *timeline) error {
	for node := range h.cluster.Graph {
		if !h.cluster.Alive(node) {
			continue
		}
		body, err := h.Get(ctx, node, "/v1/events")
		if err != nil {
			return err
		}
		go noteEvents(body, t)
	}
	return nil
}

func noteEvents(body io.ReadCloser, t *timeline) {
	defer body.Close()
	for events := json.NewDecoder(body); ; {
		var event daemon.Event
		if events.Decode(&event) != nil {
			return
		}
		switch event.Type {
		case overlay.PeerDead:
			t.note(event.Time, string(event.Peer))
		case overlay.RepairStart, overlay.RepairDone, overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken:
			t.note(event.Time, "")
		}
	}
}

func (h *Healnode) whole(ctx context.Context) (err error) {
	h.Report, err = h.overlay.Judge(ctx, h.cluster.History)
	return err
}
