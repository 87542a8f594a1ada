package sim

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// TestStories plays each file in testdata/stories under many seeds. A line is
// one of the commands in story.do, and # starts a comment.
func TestStories(t *testing.T) {
	files, err := filepath.Glob("testdata/stories/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no stories:", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for seed := range uint64(10) {
				tell(t, file, string(text), seed)
			}
		})
	}
}

func tell(t *testing.T, file, text string, seed uint64) {
	t.Helper()
	var trace strings.Builder
	s := &story{t: t, cfg: graphSetup(nil, seed).worldConfig()}
	s.cfg.Wire, s.cfg.Trace = true, &trace
	for number, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if words := strings.Fields(line); len(words) > 0 {
			if err := s.do(words[0], words[1:]); err != nil {
				t.Fatalf("%s:%d, seed %d: %s: %v\n%s", file, number+1, seed, line, err, trace.String())
			}
		}
	}
}

type story struct {
	trial
	t   *testing.T
	cfg world.Config
	// atStart are the counts once the topology was up.
	atStart map[string]uint64
}

func (s *story) number(word string) int {
	n, err := strconv.Atoi(word)
	if err != nil {
		s.t.Fatal(err)
	}
	return n
}

func (s *story) numbers(words []string) (nodes []int) {
	for _, word := range words {
		nodes = append(nodes, s.number(word))
	}
	return nodes
}

func (s *story) duration(word string) time.Duration {
	d, err := time.ParseDuration(word)
	if err != nil {
		s.t.Fatal(err)
	}
	return d
}

func (s *story) do(verb string, args []string) error {
	onNodes := map[string]func(int){
		"kill":      func(n int) { s.Kill(n, world.Crash) },
		"vanish":    func(n int) { s.Kill(n, world.Vanish) },
		"power-off": func(n int) { s.Kill(n, world.PowerOff) },
		"leave":     s.Leave, "freeze": s.Freeze, "resume": s.Resume,
		"restart": s.Restart, "move": s.Move, "lose-last-save": s.LoseLastSave,
	}
	if act := onNodes[verb]; act != nil {
		for _, node := range s.numbers(args) {
			act(node)
		}
		return nil
	}
	switch verb {
	case "max-trees":
		s.cfg.Node.MaxTrees = s.number(args[0])
	case "forget-after":
		s.cfg.Node.ForgetAfter = s.duration(args[0])
	case "released":
		released := s.numbers(args)
		s.cfg.Without = func(node int) []protocol.Feature {
			if slices.Contains(released, node) {
				return repairFeatures()
			}
			return nil
		}
	case "wan":
		s.cfg.Node.Timing, s.cfg.MaxDelay = overlay.WAN(), 100*time.Millisecond
	case "topology":
		return s.begin(mustLoad(s.t, args[0], 1))
	case "join":
		s.Add(nil, s.numbers(args))
	case "partition":
		s.Partition(s.numbers(args))
	case "cut":
		s.Cut(s.number(args[0]), s.number(args[1]))
	case "mend":
		s.Mend()
	case "wait":
		s.RunFor(s.duration(args[0]))
	case "settle":
		return s.Settle(settleLimit)
	case "deliver": // deliver until KIND from NODE
		return s.deliverUntil(args[1], s.number(args[3]))
	case "expect":
		return s.expectation(args[0], args[1:])
	default:
		return errors.New("unknown command")
	}
	return nil
}

func (s *story) begin(g *topology.Graph) (err error) {
	if s.World, err = build(s.cfg, g); err == nil {
		s.RunFor(6 * s.cfg.Node.Timing.Heartbeat)
		s.atStart = s.Counts()
	}
	return err
}

func (s *story) deliverUntil(kind string, sender int) error {
	seen := false
	s.OnMessage = func(from, _ int, m overlay.Message) { seen = from == sender && strings.HasPrefix(m.String(), kind) }
	defer func() { s.OnMessage = nil }()
	if !s.RunUntil(settleLimit, func() bool { return seen }) {
		return errors.New("no such message")
	}
	return nil
}

func (s *story) expectation(what string, args []string) error {
	running := s.In(world.Running)
	var got int
	switch what {
	case "promises":
		return s.expect(check.Options{}, running)
	case "connected":
		return s.expect(check.Options{Disturbed: true}, running)
	case "base-graph":
		return s.expect(check.Options{Exact: true}, running)
	case "repaired": // as things stand, with no more time
		return s.judge(check.Options{}, [][]int{running})
	case "quiet":
		return s.staysQuiet(s.duration(args[0]))
	case "bridges":
		got = check.Judge(s.Snapshot(running), check.Options{Disturbed: true}).Bridges
	case "links", "broken-links", "places", "dead-edges", "incarnation":
		got, args = figure(s.Status(s.number(args[0])), what), args[1:]
	default:
		got = int(s.Counts()[what] - s.atStart[what])
	}
	if args[0] == "some" && got > 0 || args[0] != "some" && got == s.number(args[0]) {
		return nil
	}
	return fmt.Errorf("got %d", got)
}

func figure(s *overlay.Status, what string) int {
	broken := slices.DeleteFunc(slices.Clone(s.Links), func(l overlay.LinkStatus) bool { return l.State != overlay.Broken })
	return map[string]int{
		"links": len(s.Links), "broken-links": len(broken), "places": len(s.Places),
		"dead-edges": len(s.DeadEdges), "incarnation": int(s.Incarnation),
	}[what]
}
