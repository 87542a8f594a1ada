package sim

import (
	"strings"
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/protocol"
)

func mustPassFaults(t *testing.T, p healing.Protocol, first, seeds uint64) FaultReport {
	t.Helper()
	report, err := Faults(t.Context(), Setup{Protocol: p, Seed: first}, seeds, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Failures {
		t.Errorf("seed %d (%s): %s\n%s", f.Seed, f.Scenario, f.Problem, strings.Join(f.Trace, "\n"))
	}
	return report
}

func TestFaultSeedsPassAndReachEveryRule(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	report := mustPassFaults(t, forgivinggraph.Protocol(), 1, 3000)
	for _, rule := range []string{
		"verdict-crash", "verdict-silence", "verdict-restart", "verdict-left", "witnesses-asked", "own-stall",
		"link-broken", "relayed", "unlinked-silent", "will-resync", "obituary", "obituary-outranked", "returned",
		"label-expired", "search", "bridge",
		"backup-wave", "wave-preempted", "probe-outranked", "probe-held", "probe-bypassed", "echo-tree-cut", "watchdog",
		"dirty-after-commit", "self-check-failed", "edge-struck", "place-retired", "cap-merge", "open-trees-met",
		"open-no-will", "open-will", "open-unconfirmed", "open-unknown-dead", "open-gone", "open-abandoned", "open-returned",
		"count-pass", "offer-withdrawn", "temporary-link", "link-retained",
	} {
		if report.Rules[rule] == 0 {
			t.Errorf("no seed made the rule %q fire", rule)
		}
	}
}

// Every seed beyond the quick set that has ever failed belongs here.
func TestSeedsThatOnceFailed(t *testing.T) {
	for _, seed := range []uint64{3526, 4527, 5070, 5363, 6161, 6670, 7906, 61122, 3968, 13184, 17582} {
		mustPassFaults(t, forgivinggraph.Protocol(), seed, 1)
	}
}

// deafToPeers is a Forgiving Graph whose open trees never meet.
type deafToPeers struct{ healing.Healer }

func (deafToPeers) Met(protocol.Host) {}

func TestFaultsCatchAMissingRuleAndSayHow(t *testing.T) {
	flawed := forgivinggraph.Protocol()
	sound := flawed.New
	flawed.New = func(env healing.Env, s healing.Settings) healing.Healer { return deafToPeers{sound(env, s)} }

	// About one seed in forty needs the rule.
	report, err := Faults(t.Context(), Setup{Protocol: flawed, Seed: 1}, 400, nil)
	if err != nil || len(report.Failures) == 0 {
		t.Fatalf("%d failures, error %v; want failures", len(report.Failures), err)
	}
	f := report.Failures[0]
	if f.Scenario != "crashes" || !strings.Contains(strings.Join(f.Trace, "\n"), "peer-dead") {
		t.Errorf("the first failure should be a traced crash: %+v", f)
	}
}
