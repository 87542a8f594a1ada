package cli

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// watchedPace is the time between two kills: as long as the page takes to show one.
const watchedPace = 3500 * time.Millisecond

func demoWatchFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "watch", Usage: "show the demo in the live view, and keep it running until Ctrl-C", DisableDefaultText: true},
		watchListenFlag(),
	}
}

// runWatched is run and conclude, at a pace for the eye. It returns when ctx ends.
func (p *campaign) runWatched(ctx context.Context, c *cli.Context, net *local.Testnet, start survey.Survey, url string) error {
	p.watched = true
	if c.Bool("json") {
		_, _ = fmt.Fprintln(c.App.ErrWriter, "Watch it at", url)
	}
	p.out.printf("Watch it at %s\n", p.out.paint(bold, url))
	err := p.conclude(c, p.run(ctx, net, p.breathe(ctx, net, start)))
	if ctx.Err() != nil {
		return err
	}
	if err != nil {
		p.out.printf("\n%s\n", printable(err.Error()))
	}
	p.out.printf("\nThe daemons run on. Kill and restart them at %s, and end with Ctrl-C.\n", p.out.paint(bold, url))
	if p.out.err != nil {
		return err
	}
	<-ctx.Done()
	return cmp.Or(err, p.recount(context.WithoutCancel(ctx)))
}

// recount judges the traffic again, with all that the viewer has done to it.
func (p *campaign) recount(ctx context.Context) error {
	if p.report.Traffic == nil {
		return nil
	}
	if err := p.auditTraffic(ctx, 0); err != nil {
		return err
	}
	p.out.printf("\n%s\n", p.out.paint(bold, "Over the whole demo"))
	drawTraffic(p.out, p.report.Traffic)
	if err := p.report.Traffic.Err(); err != nil {
		return fmt.Errorf("%w: %w", brokenPromises(p.report.Violations), err)
	}
	return nil
}

// breathe gives a viewer time, and returns the overlay as the page's buttons
// have left it. Whatever goes wrong here does so again at the next kill.
func (p *campaign) breathe(ctx context.Context, net *local.Testnet, now survey.Survey) survey.Survey {
	if !p.watched || len(p.report.Deleted) == p.deletions {
		return now
	}
	select {
	case <-ctx.Done():
	case <-time.After(watchedPace):
	}
	if later, err := net.Settle(ctx); err == nil {
		return later
	}
	return now
}
