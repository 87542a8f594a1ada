package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
)

// leastAuditPatience lets messages arrive however short --timeout is. It is all
// that they get after Ctrl-C.
const leastAuditPatience = 10 * time.Second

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

func (p *campaign) startTraffic(ctx context.Context, net *local.Testnet, rate int) (err error) {
	if rate == 0 {
		return nil
	}
	if p.flow, err = ledger.Start(ctx, net, rate); err == nil {
		p.out.printf("Broadcasting %s a second, each from a node picked at random.\n", counted(rate, "message"))
	}
	return err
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
	count, err := p.flow.Audit(ctx, max(patience, leastAuditPatience))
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
