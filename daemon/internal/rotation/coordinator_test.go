package rotation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// model is a fleet in memory. Members are named by digits, and start with the key a.
type model struct {
	t *testing.T

	mu     sync.Mutex
	states map[protocol.ID]State
	// trouble is "down", "old", or "silent" for a member that is listed as alive.
	trouble map[protocol.ID]string
	// before runs ahead of each request that would change a member.
	before func(to protocol.ID, r Request)
}

func newModel(t *testing.T, ids string) *model {
	m := &model{t: t, states: map[protocol.ID]State{}, trouble: map[protocol.ID]string{}, before: func(protocol.ID, Request) {}}
	for _, id := range ids {
		m.join(protocol.ID(id))
	}
	return m
}

func (m *model) join(id protocol.ID) { m.states[id] = State{}.WithFiles(keys("a")) }

// view is the model as one coordinator sees it.
type view struct {
	*model
	self protocol.ID
}

func (v view) Members(context.Context) (members []Member, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for id := range v.states {
		members = append(members, Member{ID: id, Name: "n" + string(id), Alive: v.trouble[id] != "down"})
	}
	return members, nil
}

func (v view) Ask(ctx context.Context, to Member, r Request) (Report, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if r.Phase != Ask {
		v.before(to.ID, r)
	}
	switch trouble := v.trouble[to.ID]; {
	case ctx.Err() != nil:
		return Report{}, ctx.Err()
	case trouble == "old":
		return Report{}, ErrTooOld
	case trouble != "" || !connect(v.states[v.self], v.states[to.ID]):
		return Report{}, errors.New("no answer")
	}
	next, err := v.states[to.ID].Apply(r)
	if err != nil {
		report := v.states[to.ID].report()
		report.Refusal = err.Error()
		return report, nil
	}
	v.states[to.ID] = next
	return next.report(), nil
}

func (m *model) rotate(ctx context.Context, from protocol.ID, opts Options) (Outcome, error) {
	c := Coordinator{Fleet: view{m, from}, Self: from}
	plan, err := c.Plan(ctx, opts)
	if err != nil {
		return Outcome{}, err
	}
	return c.Run(ctx, plan, func(Progress) {})
}

func (m *model) mustRotate(from protocol.ID, opts Options) Outcome {
	m.t.Helper()
	outcome, err := m.rotate(m.t.Context(), from, opts)
	if err != nil {
		m.t.Fatal(err)
	}
	return outcome
}

// interrupt runs a rotation that ends at its nth request.
func (m *model) interrupt(from protocol.ID, opts Options, n int) {
	m.t.Helper()
	ctx, cancel := context.WithCancel(m.t.Context())
	defer cancel()
	m.before = func(protocol.ID, Request) {
		if n--; n == 0 {
			cancel()
		}
	}
	if _, err := m.rotate(ctx, from, opts); !errors.Is(err, context.Canceled) {
		m.t.Fatalf("got error %v", err)
	}
}

// holds compares each member's keys, in the order of their IDs.
func (m *model) holds(want string) {
	m.t.Helper()
	var got []string
	for id := range len(m.states) {
		got = append(got, letters(m.states[protocol.ID(fmt.Sprint(id))]))
	}
	if strings.Join(got, " ") != want {
		m.t.Errorf("the members hold %v, want %s", got, want)
	}
}

func wantError(t *testing.T, err, kind error, texts ...string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || slices.ContainsFunc(texts, func(s string) bool { return !strings.Contains(err.Error(), s) }) {
		t.Errorf("got error %v, want %v with %q", err, kind, texts)
	}
}

func names(standings []Standing) string {
	return strings.Join(slices.Sorted(slices.Values(lists.Map(standings, func(s Standing) string { return s.Name }))), " ")
}

func TestARotationCutShortAnywhereCanBeRunAgainAnywhere(t *testing.T) {
	for n := 1; n <= 3*4; n++ {
		for _, again := range "bc" {
			m := newModel(t, "0123")
			m.interrupt("0", Options{Key: key('b')}, n)
			m.mustRotate("2", Options{Key: key(byte(again))})
			m.holds(strings.TrimSpace(strings.Repeat(string(again)+" ", 4)))
		}
	}
}

func TestOfTwoRotationsAtOnceOneFinishes(t *testing.T) {
	for range 200 {
		m := newModel(t, "01234")
		var errs [2]error
		var both sync.WaitGroup
		for i := range errs {
			both.Go(func() { _, errs[i] = m.rotate(t.Context(), protocol.ID(fmt.Sprint(i)), Options{Key: key("bc"[i])}) })
		}
		both.Wait()
		for _, err := range errs {
			if err != nil {
				wantError(t, err, ErrOvertaken)
			}
		}
		winner := letters(m.states["0"])
		if m.holds(strings.TrimSpace(strings.Repeat(winner+" ", 5))); winner != "b" && winner != "c" || errs[winner[0]-'b'] != nil {
			t.Fatalf("the fleet holds %s, after errors %v", winner, errs)
		}
	}
}

func TestMembersThatCannotFollowAreNamedFirst(t *testing.T) {
	m := newModel(t, "01234")
	m.trouble["1"], m.trouble["2"], m.trouble["3"] = "down", "old", "silent"
	_, err := m.rotate(t.Context(), "0", Options{Key: key('b')})
	wantError(t, err, ErrWouldStrand, "n1: it is down", "n2: it runs a healnode that is too old", "n3: no answer", "--force")
	m.holds("a a a a a")

	if outcome := m.mustRotate("0", Options{Key: key('b'), Force: true}); names(outcome.Stranded) != "n1 n2 n3" {
		t.Errorf("the outcome is %v", outcome)
	}
	m.holds("b a a a b")
}

func TestAPhaseWaitsForALiveMemberAndNotForADeadOne(t *testing.T) {
	for phase, want := range map[Phase]string{Install: "b a b b", Use: "b ab b b", Drop: "b ba b b"} {
		m, tries := newModel(t, "0123"), 0
		m.before = func(to protocol.ID, r Request) {
			if r.Phase == phase && to == "1" {
				m.trouble[to] = "down"
			} else if r.Phase == phase && to == "2" {
				if tries++; tries == 1 {
					m.trouble[to] = "silent"
				} else if tries == 5 {
					delete(m.trouble, to)
				}
			}
		}
		outcome := m.mustRotate("0", Options{Key: key('b')})
		if m.holds(want); len(outcome.Moved) != 3 || len(outcome.Stranded)+len(outcome.Pending) != 1 || (names(outcome.Stranded) == "n1") != (phase == Install) {
			t.Errorf("with a death in %v, the outcome is %v", phase, outcome)
		}
	}
}

func TestACoordinatorThatIsCutOffStops(t *testing.T) {
	m := newModel(t, "0123")
	m.before = func(protocol.ID, Request) { m.trouble["2"], m.trouble["3"] = "down", "down" }
	_, err := m.rotate(t.Context(), "0", Options{Key: key('b')})
	wantError(t, err, nil, "only 2 of 4")
	m.holds("ab ab a a")
}

func TestANewcomerGetsTheKeyUnlessSomebodyIsExcluded(t *testing.T) {
	for want, exclude := range map[string][]string{"b b b b": nil, "b b a a": {"n2"}} {
		m := newModel(t, "012")
		m.before = func(to protocol.ID, r Request) {
			if r.Phase == Use && to == "1" {
				m.join("3")
			}
		}
		outcome := m.mustRotate("0", Options{Key: key('b'), Exclude: exclude})
		if m.holds(want); len(outcome.Stranded) != len(exclude) {
			t.Errorf("the outcome is %v", outcome)
		}
	}
}

func TestAnExcludedMemberNeverGetsAKeyThatCounts(t *testing.T) {
	m := newModel(t, "012")
	m.interrupt("0", Options{Key: key('b')}, 4)
	_, err := m.rotate(t.Context(), "0", Options{Key: key('b'), Exclude: []string{"n2"}})
	wantError(t, err, ErrUnfit, "handed out before")

	m.interrupt("0", Options{Key: key('c'), Exclude: []string{"n2"}}, 2)
	m.mustRotate("1", Options{Key: key('c')}) // which remembers the exclusion
	m.holds("c c ab")

	for _, known := range keys("ab") {
		_, err = m.rotate(t.Context(), "0", Options{Key: known, Force: true})
		wantError(t, err, ErrUnfit, "shut out")
	}
	_, err = m.rotate(t.Context(), "0", Options{Key: key('d'), Exclude: []string{"n0"}})
	wantError(t, err, ErrUnfit, "another host")
	_, err = m.rotate(t.Context(), "0", Options{Key: key('d'), Exclude: []string{"nobody"}})
	wantError(t, err, overlay.ErrUnknown)
}

func TestANameOfTwoMembersIsListedWithTheirStatus(t *testing.T) {
	_, err := resolve([]string{"db"}, []Member{{ID: "x", Name: "db", Alive: true}, {ID: "y", Name: "db"}})
	wantError(t, err, overlay.ErrAmbiguous, "x (alive) and y (down)")
}
