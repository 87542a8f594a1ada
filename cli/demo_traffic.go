package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// leastPatience lets messages arrive however short --timeout is. It is all that
// they get after Ctrl-C.
const leastPatience = 10 * time.Second

func demoRateFlag() cli.Flag {
	return &cli.IntFlag{
		Name: "rate", Usage: "broadcast `N` messages a second meanwhile, and count what arrives; 0 for none", Value: 50,
		Action: func(c *cli.Context, rate int) error {
			if rate < 0 || rate > ledger.MaxRate {
				return onUsageError(c, fmt.Errorf("--rate must be from 0 to %d", ledger.MaxRate), false)
			}
			return nil
		},
	}
}

// startTraffic returns the overlay as it is when the flow begins.
func (p *campaign) startTraffic(ctx context.Context, net *local.Testnet, now survey.Survey, rate int) (survey.Survey, error) {
	if rate == 0 {
		return now, nil
	}
	now, err := p.awaitBridges(ctx, net, now)
	if err != nil {
		return now, err
	}
	if p.flow, err = ledger.Start(ctx, net, rate); err == nil {
		p.out.printf("Broadcasting %s a second, each from a node picked at random.\n", counted(rate, "message"))
	}
	return now, err
}

// awaitBridges lets the pieces of a topology meet. Until then they are separate
// overlays, and the first kill could take the one node at which they would.
func (p *campaign) awaitBridges(ctx context.Context, net *local.Testnet, now survey.Survey) (_ survey.Survey, err error) {
	pieces := now.Judge().Components
	if pieces <= 1 {
		return now, nil
	}
	p.out.printf("Waiting for bridges to join its %d pieces.\n", pieces)
	for deadline := time.Now().Add(max(net.Patience, leastPatience)); pieces > 1; pieces = now.Judge().Components {
		if time.Now().After(deadline) {
			return now, fmt.Errorf("the overlay is still in %d pieces, which no broadcast can cross; raise --timeout, or give --rate 0", pieces)
		}
		if now, err = net.Settle(ctx); err != nil {
			return now, err
		}
	}
	// Bridges find their places on timers, while every node calls itself settled.
	return survey.AwaitPromises(ctx, net.Survey, now, survey.Grace)
}

func (p *campaign) stopTraffic() {
	if p.flow != nil {
		p.flow.Stop()
	}
}

// auditTraffic adds the ledger's verdict to the report.
func (p *campaign) auditTraffic(ctx context.Context, patience time.Duration) error {
	if p.flow == nil {
		return nil
	}
	count, err := p.flow.Audit(ctx, max(patience, leastPatience))
	if err != nil {
		return err
	}
	p.report.Traffic = &count
	if err := count.Err(); err != nil {
		p.report.Violations = append(p.report.Violations, check.Violation{Promise: "delivery", Detail: err.Error()})
	}
	return nil
}

func drawTraffic(out *screen, count *ledger.Count) {
	if count == nil {
		return
	}
	text := fmt.Sprintf("%s at %.0f a second, delivered %s to %s",
		counted(count.Accepted, "broadcast"), count.Rate, counted(count.Delivered, "time"), counted(count.Survivors, "survivor"))
	if count.DiedWithSender > 0 && count.Survivors > 0 {
		text += fmt.Sprintf("; %d died with the sender and reached none", count.DiedWithSender)
	}
	out.sentence(faint, "traffic", text)
	if err := count.Err(); err != nil {
		out.sentence(red, "BROKEN", "delivery: "+printable(err.Error()))
	} else {
		out.sentence(faint, "delivery", out.paint(green, out.glyph("✓ ", ""))+count.Faults())
	}
}
