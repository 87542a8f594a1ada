package rows

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/fleet"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	copies        = "copies a delivery"
	wireBytes     = "bytes a delivery"
	deliveryCPU   = "CPU a delivery"
	medianLatency = "median latency"
	tailLatency   = "99th percentile"
	delivered     = "delivered"
	connections   = "connections"
	highestRate   = "highest rate"

	messageSize = 256
	// longerSize is below the 1 KiB from which GossipSub treats messages differently.
	longerSize = 1000
	// gentleRate is well within what every contestant can carry.
	gentleRate = 20
)

func broadcasters() []Contestant {
	return []Contestant{{Name: healnode}, {Name: gossipSub}, {Name: peerExchange}}
}

func (t *Trial) library() fleet.Library {
	switch t.Contestant {
	case healnode, healnodeLAN:
		return &fleet.Healnode{}
	case bareStream, keylessStream:
		return &fleet.Stream{Keyless: t.Contestant == keylessStream}
	}
	return &fleet.GossipSub{PeerExchange: t.Contestant == peerExchange}
}

func (t *Trial) onHosts(ctx context.Context, g base.Graph, network fleet.Network, library fleet.Library, work func(*fleet.Fleet) error) error {
	f, err := fleet.Start(ctx, g, network, library, t.Dir)
	if err != nil {
		return err
	}
	defer f.Close()
	// GossipSub builds its mesh at its heartbeats, a second apart.
	if err := f.Steady(ctx, 2*time.Second); err != nil {
		return err
	}
	return work(f)
}

// onFleet has work done by hosts that have all heard from each sender. The
// senders are outside the busiest quarter.
func (t *Trial) onFleet(ctx context.Context, work func(f *fleet.Fleet, load fleet.Load) error) error {
	g, err := t.scaleFree(t.Hosts)
	if err != nil {
		return err
	}
	return t.onHosts(ctx, g, fleet.Loopback(), t.library(), func(f *fleet.Fleet) error {
		hubs := busiestQuarter(g)
		senders := slices.DeleteFunc(t.shuffled(len(g)), func(node int) bool { return slices.Contains(hubs, node) })
		load := fleet.Load{Senders: senders[:min(t.Senders, len(senders))], Size: messageSize, PerSecond: gentleRate, Grace: t.Burst}
		load.Count = 2 * len(load.Senders)
		if _, err := f.Send(ctx, load); err != nil {
			return err
		}
		return work(f, t.atRate(load, gentleRate))
	})
}

func busiestQuarter(g base.Graph) []int { return g.ByDegree()[:len(g)/4] }

func (t *Trial) atRate(load fleet.Load, perSecond float64) fleet.Load {
	load.PerSecond, load.Count = perSecond, int(math.Ceil(perSecond*t.Burst.Seconds()))
	return load
}

func (t *Trial) addDelivery(f *fleet.Fleet, d fleet.Delivery) error {
	count, err := f.Connections()
	if err == nil {
		t.Samples.Add(delivered, d.Percent())
		t.Samples.Add(connections, float64(count))
	}
	return err
}

func broadcastRow(s Settings) Row {
	return Row{
		Name: "broadcast",
		Work: fmt.Sprintf("%d hosts in one process; %d signed broadcasts of %d bytes a second, from %d senders",
			s.Hosts, gentleRate, messageSize, min(s.Senders, s.Hosts-s.Hosts/4)),
		Contestants: broadcasters(),
		Figures: []report.Figure{
			figure(copies, "", atMost(1.1)), figure(medianLatency, "ms", ofPeers(1)), figure(tailLatency, "ms", nil),
			figure(wireBytes, "B", nil), figure(deliveryCPU, "µs", nil), figure(delivered, "%", nil), figure(connections, "", nil),
		},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onFleet(ctx, func(f *fleet.Fleet, load fleet.Load) error { return t.broadcast(ctx, f, load) })
		},
	}
}

// broadcast counts copies without asking the libraries: if a message that is one
// byte longer adds c bytes to the wire for each delivery, it travels in c copies.
func (t *Trial) broadcast(ctx context.Context, f *fleet.Fleet, load fleet.Load) error {
	if err := base.Sleep(ctx, breather); err != nil {
		return err
	}
	short, err := price(ctx, f, load)
	if err != nil {
		return err
	}
	t.Samples.Add(medianLatency, report.Quantile(short.Millis, 0.5))
	t.Samples.Add(tailLatency, report.Quantile(short.Millis, 0.99))
	t.Samples.Add(deliveryCPU, short.micros)
	if err := t.addDelivery(f, short.Delivery); err != nil {
		return err
	}
	if !t.Isolated {
		t.Skipped = noByteCounts
		return nil
	}
	load.Size = longerSize
	long, err := price(ctx, f, load)
	if err != nil {
		return err
	}
	if 100*min(len(short.Millis), len(long.Millis)) < 99*short.Owed {
		t.Skipped = fmt.Sprintf("copies cannot be counted in a round in which %s falls behind; use an idle machine", t.Contestant)
		return nil
	}
	t.Samples.Add(wireBytes, short.bytes)
	t.Samples.Add(copies, (long.bytes-short.bytes)/(longerSize-messageSize))
	return nil
}

// bill is what each delivery of a load cost, upkeep included.
type bill struct {
	fleet.Delivery
	bytes, micros float64
}

func price(ctx context.Context, f *fleet.Fleet, load fleet.Load) (bill, error) {
	meter := func(at time.Time) (b bill, err error) {
		if err := base.Sleep(ctx, time.Until(at)); err != nil {
			return b, err
		}
		usage, usageErr := kernel.UsageOf(os.Getpid())
		b.micros = float64(usage.CPU.Microseconds())
		b.bytes, err = kernel.LoopbackBytes()
		return b, errors.Join(err, usageErr)
	}
	began := time.Now()
	before, err := meter(began)
	if err != nil {
		return bill{}, err
	}
	delivery, err := f.Send(ctx, load)
	if err != nil {
		return bill{}, err
	}
	count := float64(len(delivery.Millis))
	if count == 0 {
		return bill{}, errors.New("no message was delivered")
	}
	// Copies and gossip are still under way at the last delivery. The end is fixed,
	// so that the same upkeep falls into each bill.
	after, err := meter(began.Add(time.Duration(float64(load.Count)/load.PerSecond*float64(time.Second)) + breather))
	return bill{delivery, (after.bytes - before.bytes) / count, (after.micros - before.micros) / count}, err
}

func rateRow(s Settings) Row {
	grace := s.Burst / 6
	return Row{
		Name:        "rate",
		Work:        fmt.Sprintf("as broadcast; the highest rate, kept up for %v, at which all has arrived %v later", s.Burst, grace),
		Contestants: broadcasters(),
		Figures:     []report.Figure{figure(highestRate, "/s", &report.Target{Bound: 10, AtLeast: true, Relative: true})},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onFleet(ctx, func(f *fleet.Fleet, gentle fleet.Load) error {
				rate, err := highest(4*gentleRate, func(rate float64) (bool, error) {
					load := t.atRate(gentle, rate)
					load.Grace = grace
					d, err := f.Send(ctx, load)
					if err == nil && !d.Complete() {
						err = drain(ctx, f, gentle)
					}
					return d.Complete(), err
				})
				if err == nil {
					t.Samples.Add(highestRate, rate)
				}
				return err
			})
		},
	}
}

// drain waits until a message from each sender gets through, so that no backlog
// counts against what comes next.
func drain(ctx context.Context, f *fleet.Fleet, probe fleet.Load) error {
	probe.Count = len(probe.Senders)
	return base.Await(ctx, base.Patience, func() error {
		d, err := f.Send(ctx, probe)
		if err == nil && !d.Complete() {
			err = errors.New("even a few messages are lost")
		}
		return err
	})
}

// highest returns a rate that holds and is within 10 % of one that does not, or
// 0 if not even one a second does.
func highest(rate float64, holds func(rate float64) (bool, error)) (float64, error) {
	held, failed := 0.0, math.Inf(1)
	for failed > 1.1*held && rate >= 1 {
		ok, err := holds(rate)
		if err != nil {
			return 0, err
		}
		if ok {
			held = rate
		} else {
			failed = rate
		}
		switch {
		case held == 0:
			rate /= 2
		case math.IsInf(failed, 1):
			rate *= 2
		default:
			rate = math.Sqrt(held * failed)
		}
	}
	return held, nil
}

func hubsRow(s Settings) Row {
	return Row{
		Name:        "hubs",
		Work:        fmt.Sprintf("as broadcast, from the moment that the %d busiest hosts are killed; what has arrived %v after the last", s.Hosts/4, 2*s.Burst),
		Contestants: broadcasters(),
		Figures:     []report.Figure{figure(delivered, "%", everything()), figure(connections, "", &report.Target{Bound: 199, Always: true})},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onFleet(ctx, func(f *fleet.Fleet, load fleet.Load) error {
				if err := f.Kill(busiestQuarter(f.Graph)...); err != nil {
					return err
				}
				load.Grace = 2 * t.Burst
				d, err := f.Send(ctx, load)
				if err != nil {
					return err
				}
				if err := errors.Join(f.Settle(ctx), f.Steady(ctx, breather)); err != nil {
					return err
				}
				return t.addDelivery(f, d)
			})
		},
	}
}
