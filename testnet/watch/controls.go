package watch

import (
	"errors"
	"net/http"
	"regexp"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
)

// setting says where the nodes run, and so how they are killed.
type setting string

const (
	onTestnet setting = "testnet"
	onCompose setting = "compose"
	onHosts   setting = "hosts"
)

func (o Options) setting() setting {
	switch {
	case o.Testnet != nil:
		return onTestnet
	case o.Compose:
		return onCompose
	}
	return onHosts
}

// control is something that can be done to a node: by a button on a local
// testnet, and elsewhere by a command for the user to run.
type control struct {
	Action  string `json:"action"`
	Command string `json:"command,omitempty"`
}

// plainWord matches what may go into a command. A node chooses its own name, and
// the user is to paste the command into a shell.
var plainWord = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9_.-]*$`)

func (s setting) controls(n *node) []control {
	switch {
	case s == onTestnet && n.process == local.Running:
		return []control{{Action: "kill"}, {Action: "pause"}, {Action: "restart"}}
	case s == onTestnet && n.process == local.Paused:
		return []control{{Action: "kill"}, {Action: "resume"}, {Action: "restart"}}
	case s == onTestnet && n.process == local.Dead:
		return []control{{Action: "restart"}}
	case s == onCompose && plainWord.MatchString(n.name):
		return commands(n, "docker compose ", " "+n.name, "kill", "pause", "unpause")
	case s == onHosts:
		return commands(n, "sudo systemctl ", " healnode", "kill -s KILL", "kill -s STOP", "kill -s CONT")
	}
	return []control{}
}

func commands(n *node, tool, target, kill, pause, resume string) []control {
	restart := control{"restart", tool + "restart" + target}
	if n.answers() || n.listedAlive() {
		return []control{{"kill", tool + kill + target}, {"pause", tool + pause + target}, restart}
	}
	return []control{restart, {"resume", tool + resume + target}}
}

// tracing returns how to trace the route from one node to another, or nil.
func (s setting) tracing(p *picture, from, to *node) *control {
	if to == nil || to == from || !from.answers() {
		return nil
	}
	target := to.name
	if !plainWord.MatchString(target) || slices.ContainsFunc(p.nodes, func(n *node) bool { return n != to && n.name == target && n.answers() }) {
		target = string(to.id)
	}
	switch {
	case s == onTestnet:
		return &control{Action: "trace"}
	case !plainWord.MatchString(target):
		return nil
	case s == onHosts:
		return &control{"trace", "healnode trace " + target}
	case plainWord.MatchString(from.name):
		return &control{"trace", "docker compose exec " + from.name + " healnode trace " + target}
	}
	return nil
}

// details is what the page shows of the node that was clicked.
type details struct {
	// Status is the last that the node gave, or null.
	Status *overlay.Status `json:"status"`
	// Failure says why the node does not answer.
	Failure  string    `json:"failure,omitempty"`
	Controls []control `json:"controls"`
	// Trace leads to the node that the request's "to" names.
	Trace *control `json:"trace,omitempty"`
}

var errNoNode = errors.New("there is no such node")

func (s *server) node(w http.ResponseWriter, r *http.Request) {
	var found *details
	s.board.with(func(p *picture) {
		if n := p.byID[protocol.ID(r.PathValue("id"))]; n != nil {
			found = &details{Status: n.status, Controls: s.board.setting.controls(n)}
			found.Trace = s.board.setting.tracing(p, n, p.byID[protocol.ID(r.FormValue("to"))])
			if !n.connected {
				found.Failure = n.failure
			}
		}
	})
	if found == nil {
		fail(w, http.StatusNotFound, errNoNode)
		return
	}
	answer(w, http.StatusOK, found)
}
