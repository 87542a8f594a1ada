package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name:  "check",
		Usage: "wait for the overlay to settle, and judge it by its promises",
		Description: surveySourceHelp + "\nOnly a testnet knows its whole base graph; elsewhere check says what it could not judge.\n" +
			"The exit code is 1 if a promise is broken, a member is unreachable, or the overlay does not settle.",
		Flags: append(surveySourceFlags(), settleTimeoutFlag(),
			&cli.IntFlag{Name: "expect", Usage: "also fail unless exactly `N` nodes are alive", DefaultText: "any number"}, jsonFlag()),
		Action: testnetAction(0, 0, checkOverlay),
	}
}

type checkReport struct {
	Protocol string `json:"protocol"`
	Settled  bool   `json:"settled"`
	// Pending says why the overlay has not settled. It is then judged as it stands.
	Pending string `json:"pending,omitempty"`
	check.Report
	relayCounts
	// Expected is the number of live nodes that --expect asks for.
	Expected int `json:"expected,omitempty"`
	// Members are the nodes as graph exports them.
	Members []checkedNode `json:"members"`
}

type checkedNode struct {
	survey.Node
	Unreachable  bool                 `json:"unreachable,omitempty"`
	Addrs        []string             `json:"addrs"`
	Tags         map[string]string    `json:"tags"`
	Reachability overlay.Reachability `json:"reachability,omitempty"`
}

func checkedNodes(g survey.Graph) []checkedNode {
	nodes := make([]checkedNode, len(g.Nodes))
	for i, node := range g.Nodes {
		nodes[i] = checkedNode{
			node, slices.Contains(g.Unreachable, node.ID), append([]string{}, g.Addrs[node.ID]...), map[string]string{}, g.Reachability[node.ID],
		}
		maps.Copy(nodes[i].Tags, g.Tags[node.ID])
	}
	return nodes
}

// maxMissingShown is the most nodes that get a line each. --json has them all.
const maxMissingShown = 20

// drawMissing says where to look for the nodes that should have answered, or might have.
func drawMissing(out *screen, nodes []checkedNode) {
	missing := slices.DeleteFunc(slices.Clone(nodes), func(n checkedNode) bool { return !n.Unreachable && n.State != survey.Silent })
	for _, node := range missing[:min(len(missing), maxMissingShown)] {
		items := []string{printable(cmp.Or(node.Name, string(node.ID)))}
		for _, addr := range node.Addrs {
			items = append(items, printable(strings.TrimSuffix(addr, "/p2p/"+string(node.ID))))
		}
		for _, key := range slices.Sorted(maps.Keys(node.Tags)) {
			items = append(items, printable(key+"="+node.Tags[key]))
		}
		out.row("missing", items...)
	}
	if more := len(missing) - maxMissingShown; more > 0 {
		out.row("missing", fmt.Sprintf("and %d more, which --json lists", more))
	}
}

// awaitVerdict waits for the overlay to settle. It then has survey.Grace to keep its
// promises, and for a node that has just started to be found.
func awaitVerdict(ctx context.Context, read survey.Source, timeout time.Duration, expected int) (survey.Survey, error) {
	deadline := time.Now().Add(timeout)
	now, err := survey.Settle(ctx, read, timeout)
	graceEnd := time.Now().Add(min(survey.Grace, time.Until(deadline)))
	for err == nil && expected > 0 && len(now.Nodes) != expected && time.Now().Before(graceEnd) {
		now, err = survey.Settle(ctx, read, time.Until(deadline))
	}
	if err != nil {
		return now, err
	}
	return survey.AwaitPromises(ctx, read, now, time.Until(graceEnd))
}

func checkOverlay(c *cli.Context) error {
	expected := c.Int("expect")
	if c.IsSet("expect") && expected < 1 {
		return usageError{fmt.Errorf("--expect is %d; give the number of nodes that should be alive, 1 or more", expected)}
	}
	read, err := surveySource(c)
	if err != nil {
		return err
	}
	now, err := awaitVerdict(c.Context, read, c.Duration("timeout"), expected)
	var unsettled *survey.UnsettledError
	if err != nil && !errors.As(err, &unsettled) {
		return err
	}
	if len(now.Nodes)+len(now.Silent) == 0 {
		return errors.New(`no node is running, so there is nothing to judge; try "healnode testnet restart --all"`)
	}

	report := checkReport{
		Protocol: now.Snapshot().Protocol, Settled: unsettled == nil, Report: now.Judge(),
		Expected: expected, Members: checkedNodes(now.Graph()), relayCounts: countRelays(now.Graph()),
	}
	failure := brokenPromises(report.Violations)
	if unsettled != nil {
		report.Pending = unsettled.Pending
		failure = fmt.Errorf("%w; if it only needs more than %s, give a longer --timeout", unsettled, c.Duration("timeout"))
	}
	if expected > 0 && len(now.Nodes) != expected {
		miscount := fmt.Errorf("found %s, and --expect is %d", counted(len(now.Nodes), "live node"), expected)
		if failure != nil {
			miscount = fmt.Errorf("%w; %w", miscount, failure)
		}
		failure = miscount
	}
	if c.Bool("json") {
		return cmp.Or(failure, printJSON(c.App.Writer, report))
	}

	out := newScreen(c.App.Writer)
	out.printf("%s and %s, healing with %s\n", counted(report.Nodes, "node"), counted(report.Links, "link"), printable(report.Protocol))
	drawVerdict(out, report.Report)
	report.draw(out)
	drawMissing(out, report.Members)
	if failure == nil {
		held := "Every promise holds."
		if len(report.Unjudged) > 0 {
			held = "Every promise that could be judged holds."
		}
		out.printf("%s\n", out.paint(green, out.glyph("✓ ", "")+held))
	}
	return cmp.Or(failure, out.err)
}
