package watch

import (
	"context"
	"errors"
	"net/http"
	"regexp"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// maxActions is the most actions under way at once.
const maxActions = 8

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

// serviceName matches the names that may go into a command. A node chooses its
// own, and the user is to paste the command into a shell.
var serviceName = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9_.-]*$`)

func (s setting) controls(n *node) []control {
	switch {
	case s == onTestnet && n.process == local.Running:
		return []control{{Action: "kill"}, {Action: "pause"}, {Action: "restart"}}
	case s == onTestnet && n.process == local.Paused:
		return []control{{Action: "kill"}, {Action: "resume"}, {Action: "restart"}}
	case s == onTestnet && n.process == local.Dead:
		return []control{{Action: "restart"}}
	case s == onCompose && serviceName.MatchString(n.name):
		return commands(n, "docker compose ", " "+n.name, "kill", "pause", "unpause")
	case s == onHosts:
		return commands(n, "sudo systemctl ", " healnode", "kill -s KILL", "kill -s STOP", "kill -s CONT")
	}
	return []control{}
}

func commands(n *node, tool, target, kill, pause, resume string) []control {
	restart := control{"restart", tool + "restart" + target}
	if n.answers() {
		return []control{{"kill", tool + kill + target}, {"pause", tool + pause + target}, restart}
	}
	return []control{restart, {"resume", tool + resume + target}}
}

// details is what the page shows of the node that was clicked.
type details struct {
	// Status is the last that the node gave, or null.
	Status *overlay.Status `json:"status"`
	// Failure says why the node does not answer.
	Failure  string    `json:"failure,omitempty"`
	Controls []control `json:"controls"`
}

var errNoNode = errors.New("there is no such node")

func (s *server) node(w http.ResponseWriter, r *http.Request) {
	var found *details
	s.board.with(func(p *picture) {
		if n := p.byID[protocol.ID(r.PathValue("id"))]; n != nil {
			found = &details{Status: n.status, Controls: s.board.setting.controls(n)}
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

var actions = map[string]func(*local.Testnet, context.Context, ...string) (local.Change, error){
	"kill": (*local.Testnet).Kill, "pause": (*local.Testnet).Pause, "resume": (*local.Testnet).Resume, "restart": (*local.Testnet).Restart,
}

// act answers once the overlay has settled.
func (s *server) act(w http.ResponseWriter, r *http.Request) {
	action := actions[r.PathValue("action")]
	switch {
	case s.testnet == nil:
		fail(w, http.StatusForbidden, errors.New("this view only reads; it has buttons on a local testnet only"))
		return
	case action == nil:
		fail(w, http.StatusNotFound, errors.New("the actions are kill, pause, resume and restart"))
		return
	}
	select {
	case s.actions <- struct{}{}:
		defer func() { <-s.actions }()
	default:
		fail(w, http.StatusTooManyRequests, errors.New("too many actions are under way; wait for the overlay to settle"))
		return
	}

	// A page that is closed must not leave a restart half done.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
	_, err := action(s.testnet, s.ctx, r.PathValue("id"))
	switch {
	case errors.As(err, new(local.RequestError)):
		fail(w, http.StatusConflict, err)
	case err != nil && !errors.As(err, new(*survey.UnsettledError)):
		fail(w, http.StatusInternalServerError, err)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
}
