package rows

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/topology"
)

const (
	soakKills    = "kills"
	soakRestarts = "restarts"
	soakMessages = "broadcasts"
	soakFaults   = "lost, repeated or reordered"

	// soakReadings is how often a soak audits delivery and reads its gauges.
	soakReadings = 40
	quarters     = 4
)

// The gauges of a soak. Each has a figure for each quarter, and one for its growth.
var gauges = [...]struct{ name, unit string }{{"private memory", "MiB"}, {"goroutines", ""}, {"file descriptors", ""}}

func quarterOf(gauge string, quarter int) string { return fmt.Sprint(gauge, ", quarter ", quarter+1) }

func growthOf(gauge string) string { return gauge + ", quarter 4 over 2" }

func soakRow(s Settings) Row {
	figures := []report.Figure{
		figure(soakKills, "", nil), figure(soakRestarts, "", nil), figure(soakMessages, "", nil), figure(soakFaults, "", never()),
	}
	for _, gauge := range gauges {
		for quarter := range quarters {
			figures = append(figures, figure(quarterOf(gauge.name, quarter), gauge.unit, nil))
		}
		figures = append(figures, figure(growthOf(gauge.name), "×", atMost(1.1)))
	}
	return Row{
		Name: "soak",
		Work: fmt.Sprintf("%d processes for %v, under %d broadcasts a second; kills and restarts follow each other, and the promises are "+
			"judged after each; gauges are the mean of the fifth that is never killed", s.SoakNodes, s.Soak, gentleRate),
		Contestants: []Contestant{{Name: healnode}},
		Figures:     figures,
		Once:        true,
		Run:         runSoak,
	}
}

type soak struct {
	*Trial
	net  *local.Testnet
	rand *rand.Rand
	// A restart would hide a leak, so the veterans never die.
	veterans        []local.Node
	running, dead   []string
	kills, restarts int
}

func runSoak(ctx context.Context, t *Trial) (err error) {
	g, err := topology.Load(fmt.Sprintf("ba:%d:2", t.SoakNodes), t.Seed)
	if err != nil {
		return err
	}
	keyFile, err := base.NewKey().Save(t.Dir)
	if err != nil {
		return err
	}
	s := &soak{Trial: t, rand: rand.New(rand.NewPCG(t.Seed, 1))}
	s.net, err = local.Up(ctx, g, local.Options{
		Dir: filepath.Join(t.Dir, "testnet"), Binary: t.Healnode, Flags: []string{"--key-file=" + keyFile}, Tied: true,
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.net.Halt()) }()
	if _, err := s.net.Settle(ctx); err != nil {
		return err
	}
	nodes, err := s.net.Nodes()
	if err != nil {
		return err
	}
	for i, node := range t.shuffled(len(nodes)) {
		if i%5 == 0 {
			s.veterans = append(s.veterans, nodes[node])
		} else {
			s.running = append(s.running, nodes[node].Name)
		}
	}
	return s.run(ctx)
}

func (s *soak) run(ctx context.Context) error {
	flow, err := ledger.Start(ctx, s.net, gentleRate)
	if err != nil {
		return err
	}
	defer flow.Stop()

	var count ledger.Count
	began := time.Now()
	for reading := range soakReadings {
		for time.Since(began) < s.Soak*time.Duration(reading+1)/soakReadings {
			if err := s.churn(ctx); err != nil {
				return fmt.Errorf("after %v: %w", time.Since(began).Round(time.Second), err)
			}
		}
		if count, err = flow.Audit(ctx, base.Patience); err != nil {
			return err
		}
		if count.Err() != nil {
			break
		}
		if err := s.readGauges(ctx, reading*quarters/soakReadings); err != nil {
			return err
		}
	}
	s.Samples.Add(soakKills, float64(s.kills))
	s.Samples.Add(soakRestarts, float64(s.restarts))
	s.Samples.Add(soakMessages, float64(count.Accepted))
	s.Samples.Add(soakFaults, float64(count.Missed+count.Repeated+count.Reordered+count.Gaps+count.Strays))
	if err := count.Err(); err != nil {
		return err
	}
	// In the first quarter the log of broadcasts is still filling.
	for _, gauge := range gauges {
		median := func(quarter int) float64 { return report.Quantile(s.Samples[quarterOf(gauge.name, quarter)], 0.5) }
		s.Samples.Add(growthOf(gauge.name), median(quarters-1)/median(1))
	}
	return nil
}

// churn kills up to three nodes at once, or restarts as many, so that about a
// tenth are dead.
func (s *soak) churn(ctx context.Context) error {
	verb, change, from, to, tally := "kill", s.net.Kill, &s.running, &s.dead, &s.kills
	if len(s.dead) > s.rand.IntN(len(s.veterans)) {
		verb, change, from, to, tally = "restart", s.net.Restart, &s.dead, &s.running, &s.restarts
	}
	pool := *from
	s.rand.Shuffle(len(pool), func(i, j int) { pool[i], pool[j] = pool[j], pool[i] })
	keep := len(pool) - 1 - s.rand.IntN(min(3, len(pool)))
	chosen := pool[keep:]
	*from, *to, *tally = pool[:keep], append(*to, chosen...), *tally+len(chosen)

	outcome, err := change(ctx, chosen...)
	if err != nil {
		return fmt.Errorf("%s %v: %w", verb, chosen, err)
	}
	if broken := outcome.After.Judge().Violations; len(broken) > 0 {
		return fmt.Errorf("%s %v broke the promise of %s: %s", verb, chosen, broken[0].Promise, broken[0].Detail)
	}
	return nil
}

func (s *soak) readGauges(ctx context.Context, quarter int) error {
	var sums [len(gauges)]float64
	for _, node := range s.veterans {
		usage, err := kernel.UsageOf(node.PID)
		if err != nil {
			return err
		}
		goroutines, err := countGoroutines(ctx, node.API)
		if err != nil {
			return err
		}
		for i, value := range [len(gauges)]float64{usage.Private, goroutines, float64(usage.Files)} {
			sums[i] += value
		}
	}
	for i, gauge := range gauges {
		s.Samples.Add(quarterOf(gauge.name, quarter), sums[i]/float64(len(s.veterans)))
	}
	return nil
}

func countGoroutines(ctx context.Context, api string) (float64, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+api+"/metrics", nil)
	if err != nil {
		return 0, err
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if value, found := strings.CutPrefix(lines.Text(), "go_goroutines "); found {
			return strconv.ParseFloat(value, 64)
		}
	}
	return 0, fmt.Errorf("%s (%s) has no go_goroutines", request.URL, response.Status)
}
