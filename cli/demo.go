package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/watch"
)

// demoTopology has hubs worth killing, and starts in a few seconds.
const demoTopology = "ba:24:2"

func demoCommand() *cli.Command {
	return &cli.Command{
		Name:      "demo",
		Usage:     "start real daemons, kill the busiest again and again, and show each repair",
		ArgsUsage: "[TOPOLOGY]",
		Description: "TOPOLOGY is a file (GraphML, GML, DOT, node-link JSON or an edge list) or a generator; the default is " + demoTopology + ".\n" +
			"Broadcasts flow meanwhile, and a ledger counts what each survivor misses, repeats or reorders.\n" +
			"The daemons listen on loopback only and end with the demo. The exit code is 0 only if every promise held.",
		Flags:  slices.Concat(campaignFlags(), testnetDaemonFlags(), demoWatchFlags(), []cli.Flag{demoRateFlag(), settleTimeoutFlag(), jsonFlag()}),
		Action: testnetAction(0, 1, demo),
	}
}

func demo(c *cli.Context) error {
	if c.IsSet("listen") && !c.Bool("watch") {
		return onUsageError(c, errors.New("--listen is for the page of --watch; give that too"), false)
	}
	spec := demoTopology
	if c.Args().Present() {
		spec = c.Args().First()
	}
	g, options, err := testnetPlan(c, spec)
	if err != nil {
		return err
	}
	plan, err := newCampaign(c, len(g.Nodes))
	if err != nil {
		return err
	}
	ctx, stop := outliveTerminal(c.Context)
	defer stop()

	out := plan.out
	out.printf("Starting %s on loopback, linked as %s.\n",
		out.paint(bold, counted(len(g.Nodes), "real daemon")), out.paint(bold, printable(filepath.Base(spec))))
	began := time.Now()
	options.Tied = true
	net, err := local.Up(ctx, g, options)
	if err != nil {
		return err
	}
	net.Patience = c.Duration("timeout")
	start, err := net.Settle(ctx)
	if err == nil {
		out.printf("Settled in %s with %s, healing with %s.\n", elapsed(time.Since(began)), counted(len(g.Edges), "base edge"), c.String("protocol"))
		start, err = plan.startTraffic(ctx, net, start, c.Int("rate"))
		defer plan.stopTraffic()
	}
	switch {
	case err != nil:
		err = plan.conclude(c, err)
	case c.Bool("watch"):
		view, err := startWatch(c, watch.Options{Testnet: net})
		if err == nil {
			err = plan.runWatched(ctx, c, net, start, view.URL())
			err = cmp.Or(view.Close(), err)
		}
		return cmp.Or(net.Down(), err)
	default:
		err = plan.conclude(c, plan.run(ctx, net, start))
	}

	if overlayFailed := err != nil && ctx.Err() == nil && out.err == nil; overlayFailed {
		return cmp.Or(net.Halt(), fmt.Errorf("%w; the daemons' logs are kept in %s", err, net.Dir()))
	}
	return cmp.Or(net.Down(), err)
}

// outliveTerminal keeps a closed pipe or terminal from ending this process
// before it has cleaned up. The one fails a write, and the other ends the context.
func outliveTerminal(ctx context.Context) (context.Context, context.CancelFunc) {
	pipes := make(chan os.Signal, 1)
	signal.Notify(pipes, syscall.SIGPIPE)
	stop := func() {}
	if !signal.Ignored(syscall.SIGHUP) {
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
	}
	return ctx, func() {
		stop()
		signal.Stop(pipes)
	}
}
