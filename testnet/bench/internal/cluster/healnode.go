package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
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

// call stands in for daemon.Client, which cannot reach into another namespace. It
// leaves no connection open, which would count as the node's.
func (h *Healnode) call(ctx context.Context, node int, method, path, mergePatch string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+h.API(node)+path, strings.NewReader(mergePatch))
	if err != nil {
		return nil, err
	}
	if mergePatch != "" {
		request.Header.Set("Content-Type", "application/merge-patch+json")
	}
	transport := &http.Transport{DialContext: h.cluster.nodes[node].site.Dial, DisableKeepAlives: true, ResponseHeaderTimeout: base.Patience}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, 200))
		return nil, fmt.Errorf("%s %s at node %d: %s %q", method, path, node, response.Status, bytes.TrimSpace(text))
	}
	return response.Body, nil
}

func get[Answer any](ctx context.Context, h *Healnode, node int, path string) (answer Answer, err error) {
	body, err := h.call(ctx, node, http.MethodGet, path, "")
	if err != nil {
		return answer, err
	}
	defer body.Close()
	err = json.NewDecoder(body).Decode(&answer)
	return answer, err
}

func (h *Healnode) status(ctx context.Context, node int) (overlay.Status, error) {
	return get[overlay.Status](ctx, h, node, "/v1/status")
}

func (h *Healnode) members(ctx context.Context, node int) (map[int]bool, error) {
	list, err := get[struct{ Members []struct{ ID protocol.ID } }](ctx, h, node, "/v1/members?status=alive")
	alive := map[int]bool{}
	for _, member := range list.Members {
		alive[slices.Index(h.overlay.IDs, member.ID)] = true
	}
	return alive, err
}

func (h *Healnode) retag(ctx context.Context, node int) error {
	body, err := h.call(ctx, node, http.MethodPatch, "/v1/tags", fmt.Sprintf(`{"changed": "%d"}`, time.Now().UnixNano()))
	if err != nil {
		return err
	}
	return body.Close()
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
		body, err := h.call(ctx, node, http.MethodGet, "/v1/events", "")
		if err != nil {
			return err
		}
		go h.noteEvents(node, body, t)
	}
	return nil
}

var memberEvents = map[overlay.EventType]ChangeKind{
	"member-join": Joined, "member-update": Updated, "member-failed": Failed, "member-left": Failed,
}

func (h *Healnode) noteEvents(node int, body io.ReadCloser, t *timeline) {
	defer body.Close()
	for events := json.NewDecoder(body); ; {
		var event daemon.Event
		if events.Decode(&event) != nil {
			return
		}
		if kind, listed := memberEvents[event.Type]; listed {
			t.noteChange(Change{By: node, Of: slices.Index(h.overlay.IDs, event.Peer), Kind: kind, At: event.Time})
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
