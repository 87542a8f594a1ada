package rotation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/protocol"
)

// ErrOvertaken ends a rotation to which a later one has been preferred.
var ErrOvertaken = errors.New("another rotation has taken over")

// Coordinator runs rotations from one member, one at a time.
type Coordinator struct {
	Fleet Fleet
	Self  protocol.ID
	// Retry is the pause before a live member that gave no answer is asked again.
	Retry time.Duration
}

// Progress is how far a phase has come.
type Progress struct {
	Phase       Phase
	Done, Total int
	// Waiting are live members that gave no answer, and will be asked again.
	Waiting []Standing
}

// Run carries out a plan. It calls progress, one call at a time, as each phase
// begins and whenever it advances. After an error the overlay is still whole.
func (c Coordinator) Run(ctx context.Context, plan Plan, progress func(Progress)) (Outcome, error) {
	r := run{Coordinator: c, plan: plan, progress: progress, followers: slices.Clone(plan.Followers), reached: map[protocol.ID]Phase{}}
	for phase := Install; phase <= Drop; phase++ {
		if err := r.complete(ctx, phase); err != nil {
			return Outcome{}, fmt.Errorf("stopped in phase %d of 3: %w", phase, err)
		}
	}
	return r.outcome(), nil
}

// run is a rotation under way.
type run struct {
	Coordinator
	plan      Plan
	progress  func(Progress)
	followers []Member
	// missed are the live members that lacked the key when it was last offered.
	missed []Member

	// mu guards these while members are asked side by side.
	mu      sync.Mutex
	reached map[protocol.ID]Phase
	now     Progress
}

// complete takes every live follower through a phase.
func (r *run) complete(ctx context.Context, phase Phase) error {
	due := slices.DeleteFunc(slices.Clone(r.followers), func(m Member) bool { return phase > Install && r.reached[m.ID] < Install })
	r.now = Progress{Phase: phase, Total: len(due)}
	r.progress(r.now)

	// The coordinator stores the key first, so that its ballot outlasts its crash. It
	// changes over last, so that it can reach members that lag behind until then.
	self := slices.DeleteFunc(slices.Clone(due), func(m Member) bool { return m.ID != r.Self })
	others := slices.DeleteFunc(due, func(m Member) bool { return m.ID == r.Self })
	if phase == Install {
		if err := r.insist(ctx, phase, self); err != nil {
			return err
		}
		self = nil
	}
	if err := r.insist(ctx, phase, others); err != nil {
		return err
	}
	if err := r.gatherLatecomers(ctx, phase); err != nil {
		return err
	}
	// To a coordinator that is cut off, all the others seem to have died. Going on
	// would make that split last.
	if answered := r.now.Done + len(self); 2*answered <= len(r.followers) {
		return fmt.Errorf("only %d of %d members are left, so this node may be cut off from the rest; "+
			"run the command again when they are back", answered, len(r.followers))
	}
	return r.insist(ctx, phase, self)
}

// insist asks members until each has answered, or is no longer alive.
func (r *run) insist(ctx context.Context, phase Phase, due []Member) error {
	for {
		silent, err := r.askAll(ctx, phase, due)
		if err != nil || len(silent) == 0 {
			return err
		}
		alive, err := r.alive(ctx)
		if err != nil {
			return err
		}
		due, r.now.Waiting = nil, nil
		for _, s := range silent {
			if m, ok := alive[s.ID]; ok { // with the addresses that it has now
				due, r.now.Waiting = append(due, m), append(r.now.Waiting, s)
			}
		}
		r.now.Total -= len(silent) - len(due)
		r.progress(r.now)
		if r.now.Waiting = nil; len(due) == 0 {
			return nil
		}
		select {
		case <-time.After(r.Retry):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// gatherLatecomers offers the key once to live members that lack it: those that
// have joined or returned since the plan was made. A rotation that excludes somebody
// offers it only to the members of its plan, as a newcomer may be that same host
// under a new identity.
func (r *run) gatherLatecomers(ctx context.Context, phase Phase) error {
	if phase == Drop {
		return nil
	}
	alive, err := r.alive(ctx)
	if err != nil {
		return err
	}
	var late []Member
	r.missed = nil
	for id, m := range alive {
		if r.reached[id] > Ask || slices.Contains(r.plan.request.Excluded, id) {
			continue
		}
		if r.missed = append(r.missed, m); r.follows(id) || len(r.plan.request.Excluded) == 0 {
			late = append(late, m)
		}
	}
	answers := lists.MapParallel(late, func(m Member) Standing { return r.ask(ctx, Install, m) })
	late = nil
	for _, s := range answers {
		if err := r.refusal(s); err != nil {
			return err
		}
		if s.Err == nil {
			if !r.follows(s.ID) {
				r.followers = append(r.followers, s.Member)
			}
			late, r.reached[s.ID] = append(late, s.Member), Install
		}
	}
	r.now.Total += len(late)
	return r.insist(ctx, phase, late)
}

// askAll returns those that gave no answer.
func (r *run) askAll(ctx context.Context, phase Phase, members []Member) (silent []Standing, err error) {
	answers := lists.MapParallel(members, func(m Member) Standing {
		s := r.ask(ctx, phase, m)
		if s.Err == nil && s.Report.Refusal == "" {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.reached[m.ID] = phase
			r.now.Done++
			r.progress(r.now)
		}
		return s
	})
	for _, s := range answers {
		if err := r.refusal(s); err != nil {
			return nil, err
		}
		if s.Err != nil {
			silent = append(silent, s)
		}
	}
	return silent, ctx.Err()
}

func (r *run) ask(ctx context.Context, phase Phase, m Member) Standing {
	request := r.plan.request
	request.Phase = phase
	report, err := r.Fleet.Ask(ctx, m, request)
	return Standing{m, report, err}
}

// refusal returns the error of an answer that asking again cannot change.
func (r *run) refusal(s Standing) error {
	switch winner := s.Report.Ballot; {
	case s.Report.Refusal == "":
		return nil
	case winner.after(r.plan.request.Ballot):
		name := string(winner.Coordinator)
		if i := slices.IndexFunc(r.followers, func(m Member) bool { return m.ID == winner.Coordinator }); i >= 0 {
			name = r.followers[i].Name
		}
		return fmt.Errorf(`%w, run on %s; see "healnode keys list" for the key that it moves to`, ErrOvertaken, name)
	}
	return fmt.Errorf("%s refuses: %s", s.Name, s.Report.Refusal)
}

func (r *run) follows(id protocol.ID) bool {
	return slices.ContainsFunc(r.followers, func(m Member) bool { return m.ID == id })
}

func (r *run) alive(ctx context.Context) (map[protocol.ID]Member, error) {
	members, err := r.Fleet.Members(ctx)
	alive := map[protocol.ID]Member{}
	for _, m := range members {
		if m.Alive {
			alive[m.ID] = m
		}
	}
	return alive, err
}
