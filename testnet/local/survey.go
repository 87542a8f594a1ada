package local

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

// answerLimit is how long a daemon has to give its status.
const answerLimit = 5 * time.Second

// Survey asks every running node for its status. The base graph is the
// record's, so it does not rest on what the daemons say.
func (t *Testnet) Survey(ctx context.Context) (survey.Survey, error) {
	r, err := readRecord(t.dir)
	if err != nil {
		return survey.Survey{}, err
	}
	return r.survey(ctx)
}

// Settle waits for the overlay to settle, as survey.Settle does.
func (t *Testnet) Settle(ctx context.Context) (survey.Survey, error) {
	return t.settle(ctx, t.Patience)
}

func (t *Testnet) settle(ctx context.Context, patience time.Duration) (survey.Survey, error) {
	s, err := survey.Settle(ctx, t.Survey, patience)
	if err != nil || s.BaseKnown {
		return s, err
	}
	err = t.withRecord(ctx, func(r *record) error {
		r.learnChoices(s)
		s.Base, s.BaseKnown = r.base()
		return r.write(t.dir)
	})
	return s, err
}

func (r *record) survey(ctx context.Context) (survey.Survey, error) {
	running := make([]bool, len(r.Members))
	statuses := make([]overlay.Status, len(r.Members))
	failures := make([]error, len(r.Members))
	var asking sync.WaitGroup
	for i, m := range r.Members {
		if running[i] = m.running(); running[i] {
			asking.Go(func() { statuses[i], failures[i] = ask(ctx, m) })
		}
	}
	asking.Wait()
	if err := ctx.Err(); err != nil {
		return survey.Survey{}, err
	}

	s := survey.Survey{Disturbed: r.Disturbed, Overlapped: r.Overlapped}
	s.Base, s.BaseKnown = r.base()
	for i, m := range r.Members {
		switch peer := (survey.Peer{ID: m.Peer, Name: m.Name}); {
		case !running[i]:
			s.Dead = append(s.Dead, peer)
		case failures[i] != nil:
			s.Silent = append(s.Silent, peer)
		default:
			s.Nodes = append(s.Nodes, statuses[i])
		}
	}
	return s, nil
}

// base returns the base graph, which is whole unless a node is still picking its edges.
func (r *record) base() (edges [][2]protocol.ID, whole bool) {
	peers := map[string]protocol.ID{}
	whole = true
	for _, m := range r.Members {
		peers[m.Name] = m.Peer
		whole = whole && m.Entry == ""
	}
	for _, edge := range r.Edges {
		edges = append(edges, [2]protocol.ID{peers[edge[0]], peers[edge[1]]})
	}
	return edges, whole
}

func ask(ctx context.Context, m member) (overlay.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	status, err := daemon.NewClient(m.api()).Status(ctx)
	if err == nil && status.ID != m.Peer {
		err = fmt.Errorf("another node answers at %s", m.api())
	}
	return status, err
}
