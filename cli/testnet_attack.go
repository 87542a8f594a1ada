package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

func testnetAttackCommand() *cli.Command {
	return &cli.Command{
		Name:   "attack",
		Usage:  "kill node after node, and judge each repair",
		Flags:  append(campaignFlags(), testnetDirFlag(), settleTimeoutFlag(), jsonFlag()),
		Action: testnetAction(0, 0, testnetAttack),
	}
}

func testnetAttack(c *cli.Context) error {
	net, err := openTestnet(c)
	if err != nil {
		return err
	}
	running, err := testnetNodesIn(net, local.Running)
	if err != nil {
		return err
	}
	plan, err := newCampaign(c, len(running))
	if err != nil {
		return err
	}
	start, err := net.Settle(c.Context)
	if err != nil {
		return err
	}
	return plan.conclude(c, plan.run(c.Context, net, start))
}

func campaignFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "attack", Usage: "pick victims by `NAME`: " + strings.Join(attack.Names(), ", "), Value: "max-degree"},
		&cli.StringFlag{Name: "deletions", Usage: "kill `COUNT` nodes, or a share such as 25%", Value: "50%"},
		&cli.IntFlag{Name: "batch", Usage: "kill `K` nodes at once", Value: 1},
		testnetSeedFlag(),
	}
}

// campaign is a series of kills, as demo and testnet attack carry it out.
type campaign struct {
	attack           attack.Attack
	deletions, batch int
	watched          bool
	// flow is nil without traffic.
	flow *ledger.Flow
	// out discards the running account when the report is to be JSON.
	out    *screen
	report campaignReport
}

// campaignReport has the highest figures of the campaign, and every repair.
type campaignReport struct {
	Protocol          string            `json:"protocol"`
	Attack            string            `json:"attack"`
	Seed              uint64            `json:"seed"`
	Nodes             int               `json:"nodes"`
	Deleted           []string          `json:"deleted"`
	MedianMillis      float64           `json:"median_ms"`
	MaxMillis         float64           `json:"max_ms"`
	MaxDegreeRatio    float64           `json:"max_degree_ratio"`
	MaxDegreeIncrease int               `json:"max_degree_increase"`
	MaxStretch        float64           `json:"max_stretch"`
	Violations        []check.Violation `json:"violations"`
	Traffic           *ledger.Count     `json:"traffic,omitempty"`
	// Error says why the campaign ended early.
	Error   string         `json:"error,omitempty"`
	Repairs []changeReport `json:"repairs"`
}

func newCampaign(c *cli.Context, nodes int) (*campaign, error) {
	p := &campaign{batch: c.Int("batch"), out: newScreen(c.App.Writer)}
	var err error
	if p.attack, err = attack.Lookup(c.String("attack")); err != nil {
		return nil, usageError{err}
	}
	if p.deletions, err = attack.ParseDeletions(c.String("deletions"), nodes); err != nil {
		return nil, usageError{err}
	}
	if p.batch < 1 {
		return nil, onUsageError(c, errors.New("--batch must be at least 1"), false)
	}
	if c.Bool("json") {
		p.out = newScreen(io.Discard)
	}
	p.report = campaignReport{
		Attack: p.attack.String(), Seed: c.Uint64("seed"), Nodes: nodes,
		Deleted: []string{}, Violations: []check.Violation{}, Repairs: []changeReport{},
	}
	return p, nil
}

// run attacks a settled overlay. It goes on after a broken promise, and stops
// if the overlay does not settle or nobody reads the account any more.
func (p *campaign) run(ctx context.Context, net *local.Testnet, now survey.Survey) error {
	p.report.Protocol = now.Snapshot().Protocol
	p.out.printf("Killing %d of %s with SIGKILL, %d at a time, picked by %s.\n", p.deletions, counted(p.report.Nodes, "node"), p.batch, p.attack)
	first := now.Judge()
	if p.report.include(first); len(first.Violations) > 0 {
		drawVerdict(p.out, first)
	}

	rng, names := rand.New(rand.NewPCG(p.report.Seed, 0)), testnetCaptions(net)
	for len(p.report.Deleted) < p.deletions && len(now.Nodes) > 0 && p.out.err == nil {
		victims := p.attack.Pick(now.Snapshot().Nodes, min(p.batch, p.deletions-len(p.report.Deleted)), rng)
		change, err := net.Kill(ctx, victims...)
		repair, ok := reportChange("killed", change, err)
		if !ok {
			return err
		}
		p.report.Deleted = append(p.report.Deleted, victims...)
		p.report.Repairs = append(p.report.Repairs, repair)
		p.report.include(repair.Check)
		p.out.printf("\n")
		repair.draw(p.out, fmt.Sprintf("[%d/%d] ", len(p.report.Deleted), p.deletions), names)
		if err != nil {
			return err
		}
		now = p.breathe(ctx, net, change.After)
	}
	if p.out.err != nil {
		return p.out.err
	}
	return p.auditTraffic(ctx, net.Patience)
}

func (r *campaignReport) include(verdict check.Report) {
	r.MaxDegreeRatio = max(r.MaxDegreeRatio, verdict.MaxDegreeRatio)
	r.MaxDegreeIncrease = max(r.MaxDegreeIncrease, verdict.MaxDegreeIncrease)
	r.MaxStretch = max(r.MaxStretch, verdict.MaxStretch)
	r.Violations = append(r.Violations, verdict.Violations...)
}

// conclude prints the summary, and returns the error that the command ends with.
func (p *campaign) conclude(c *cli.Context, failure error) error {
	r, out := &p.report, p.out
	var times []float64
	added, dropped := 0, 0
	for _, repair := range r.Repairs {
		if repair.Lost > 0 {
			times = append(times, repair.Millis)
		}
		added, dropped = added+len(repair.Added), dropped+len(repair.Dropped)
	}
	if sorted := slices.Sorted(slices.Values(times)); len(sorted) > 0 {
		r.MedianMillis, r.MaxMillis = (sorted[(len(sorted)-1)/2]+sorted[len(sorted)/2])/2, sorted[len(sorted)-1]
	}
	broken := brokenPromises(r.Violations)
	if failure != nil {
		r.Error = failure.Error()
	}
	if c.Bool("json") {
		return cmp.Or(failure, broken, printJSON(c.App.Writer, r))
	}
	if failure != nil {
		return failure
	}

	out.printf("\n%s\n", out.paint(bold, fmt.Sprintf("%d of %s killed", len(r.Deleted), counted(r.Nodes, "node"))))
	if len(times) > 0 {
		text := fmt.Sprintf("median %s, slowest %s", elapsedMillis(r.MedianMillis), elapsedMillis(r.MaxMillis))
		out.sentence(faint, "repair", text+" "+out.sparkline(times))
	}
	out.sentence(faint, "links", fmt.Sprintf("%d added, %d dropped", added, dropped))
	out.sentence(faint, "degree", fmt.Sprintf("at worst %.2f times a node's degree in the base graph", r.MaxDegreeRatio))
	out.sentence(faint, "stretch", fmt.Sprintf("at worst %.2f times a distance in the base graph", r.MaxStretch))
	drawTraffic(out, r.Traffic)
	if broken == nil {
		out.printf("\n%s\n", out.paint(green, out.glyph("✓ ", "")+"Every promise held."))
	}
	return cmp.Or(broken, out.err)
}
