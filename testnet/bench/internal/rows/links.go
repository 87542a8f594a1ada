package rows

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/fleet"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	throughput   = "throughput"
	lastArrival  = "until all have it"
	evicted      = "evicted"
	worstMessage = "worst message"
	repairEnded  = "repair"

	mebibyte   = 1 << 20
	saturators = 8
	hubLeaves  = 4
	// farApart is the round trip in the rows that time repairs under delay.
	farApart = 200 * time.Millisecond
)

// onPath has work done by the hosts of a topology, with a path between them. The
// zero Path is loopback.
func (t *Trial) onPath(ctx context.Context, path kernel.Path, topology string, library fleet.Library, work func(*fleet.Fleet) error) error {
	g, err := base.Load(topology, t.Seed)
	if err != nil {
		return err
	}
	if path == (kernel.Path{}) {
		return t.onHosts(ctx, g, fleet.Loopback(), library, work)
	}
	return t.onWAN(ctx, path, g, library, work)
}

func (t *Trial) onWAN(ctx context.Context, path kernel.Path, g base.Graph, library fleet.Library, work func(*fleet.Fleet) error) (err error) {
	var wan *kernel.WAN
	if err = errors.New("there is no network namespace"); t.Isolated {
		wan, err = kernel.NewWAN(path)
	}
	if err != nil {
		t.Skipped = fmt.Sprintf("delay and uplinks need /dev/net/tun, and root or user namespaces: %v", err)
		return nil
	}
	defer wan.Close()
	if err := t.onHosts(ctx, g, fleet.WAN(), library, work); err != nil {
		return err
	}
	return wan.Bypassed()
}

// introduce has each sender reach all others once, since a first message also
// has to find its way.
func introduce(ctx context.Context, f *fleet.Fleet, senders, receivers []int) error {
	return drain(ctx, f, fleet.Load{Senders: senders, Receivers: receivers, Size: messageSize, PerSecond: gentleRate, Grace: 10 * time.Second})
}

func (t *Trial) flood(ctx context.Context, path kernel.Path, topology string, senders int) error {
	return t.onPath(ctx, path, topology, t.library(), func(f *fleet.Fleet) error {
		chosen := t.shuffled(len(f.Graph))[:senders]
		if err := introduce(ctx, f, chosen, nil); err != nil {
			return err
		}
		stop, err := t.profile()
		if err != nil {
			return err
		}
		result, err := f.Flood(ctx, chosen, t.Message, 2*t.Burst)
		if err = errors.Join(err, stop()); err == nil {
			t.Samples.Add(throughput, result.BytesPerSecond/mebibyte)
			t.Samples.Add(delivered, 100*float64(result.Delivered)/float64(result.Owed))
		}
		return err
	})
}

func bulkRow(s Settings, name string, roundTrip time.Duration, ofStream float64) Row {
	where := "on loopback"
	if roundTrip > 0 {
		where = fmt.Sprint("a round trip of ", roundTrip, " apart")
	}
	return Row{
		Name:        name,
		Work:        fmt.Sprintf("2 hosts %s; one broadcasts messages of %d bytes for %v, as fast as they are accepted", where, s.Message, 2*s.Burst),
		Contestants: []Contestant{{Name: healnode}, {Name: gossipSub}, {Name: bareStream}, {Name: keylessStream}},
		Figures: []report.Figure{
			figure(throughput, "MiB/s", &report.Target{Bound: ofStream, AtLeast: true, Relative: true, Against: bareStream}),
			figure(delivered, "%", everything()),
		},
		Run: func(ctx context.Context, t *Trial) error {
			return t.flood(ctx, kernel.Path{RoundTrip: roundTrip}, "star:2", 1)
		},
	}
}

func saturateRow(s Settings) Row {
	return Row{
		Name:        "saturate",
		Work:        fmt.Sprintf("%d hosts on loopback; all broadcast messages of %d bytes for %v, as fast as they are accepted", saturators, s.Message, 2*s.Burst),
		Contestants: []Contestant{{Name: healnode}, {Name: gossipSub}},
		Figures:     []report.Figure{figure(delivered, "%", everything()), figure(throughput, "MiB/s", nil)},
		Run: func(ctx context.Context, t *Trial) error {
			return t.flood(ctx, kernel.Path{}, fmt.Sprintf("ba:%d:2", saturators), saturators)
		},
	}
}

func uplinkRow(s Settings, name string, bitsPerSecond int) Row {
	path := kernel.Path{RoundTrip: 20 * time.Millisecond, Uplink: bitsPerSecond, Queue: 500 * time.Millisecond, Hub: uint16(base.Port(0))}
	// Twice what the bytes alone take, and time to notice silence.
	patience := (2*time.Duration(8*hubLeaves*s.Message)*time.Second/time.Duration(bitsPerSecond) + 5*time.Second).Round(time.Second)
	return Row{
		Name: name,
		Work: fmt.Sprintf("uplinks of %d kbit/s that queue for %v; a hub broadcasts one message of %d bytes to its %d leaves, which have %v to get it",
			bitsPerSecond/1000, path.Queue, s.Message, hubLeaves, patience),
		Contestants: []Contestant{{healnode, true}, {gossipSub, true}, {bareStream, true}},
		Figures:     []report.Figure{figure(delivered, "%", everything()), figure(lastArrival, "ms", nil), figure(evicted, "nodes", never())},
		Run: func(ctx context.Context, t *Trial) error {
			library := t.library()
			return t.onPath(ctx, path, fmt.Sprint("star:", hubLeaves+1), library, func(f *fleet.Fleet) error {
				hub := []int{0}
				if err := introduce(ctx, f, hub, nil); err != nil {
					return err
				}
				d, err := f.Send(ctx, fleet.Load{Senders: hub, Size: t.Message, Count: 1, PerSecond: 1, Grace: patience})
				if err != nil {
					return err
				}
				if t.Samples.Add(delivered, d.Percent()); d.Complete() {
					t.Samples.Add(lastArrival, slices.Max(d.Millis))
				}
				if h, ours := library.(*fleet.Healnode); ours {
					t.Samples.Add(evicted, float64(h.Evicted()))
				}
				return nil
			})
		},
	}
}

func (s Settings) tree() string    { return fmt.Sprintf("ba:%d:1", s.TreeNodes) }
func (s Settings) treeDeaths() int { return max(1, s.TreeNodes/6) }

func distantRepairRow(s Settings) Row {
	deaths := s.treeDeaths()
	return Row{
		Name: "repair-200ms",
		Work: fmt.Sprintf("a tree of %d hosts, a round trip of %v apart; its %d busiest die in turn, "+
			"each while its neighbours broadcast to each other for %v; healnode has the wan profile unless it says lan", s.TreeNodes, farApart, deaths, 3*s.Burst),
		Contestants: []Contestant{{healnode, true}, {healnodeLAN, true}, {gossipSub, true}},
		Figures: []report.Figure{
			figure(worstMessage, "round trips", atMost(6)), figure(repairEnded, "round trips", atMost(10)), figure(delivered, "%", everything()),
		},
		Run: func(ctx context.Context, t *Trial) error {
			library := t.library()
			h, heals := library.(*fleet.Healnode)
			if t.Contestant == healnode {
				h.Profile = "wan"
			}
			return t.onPath(ctx, kernel.Path{RoundTrip: farApart}, t.tree(), library, func(f *fleet.Fleet) error {
				if !heals {
					// The first death splits the tree for good.
					_, err := t.killUnderStream(ctx, f, f.Graph, f.Graph.ByDegree()[0])
					return err
				}
				for range deaths {
					links, err := h.Links(ctx)
					if err != nil {
						return err
					}
					if err := t.timeRepair(ctx, f, h, links, links.ByDegree()[0]); err != nil {
						return err
					}
				}
				return nil
			})
		},
	}
}

// timeRepair is killUnderStream, and waits for the repair.
func (t *Trial) timeRepair(ctx context.Context, f *fleet.Fleet, h *fleet.Healnode, links base.Graph, hub int) error {
	died, err := t.killUnderStream(ctx, f, links, hub)
	if err = cmp.Or(err, f.Settle(ctx)); err == nil {
		t.Samples.Add(repairEnded, float64(h.Mended().Sub(died))/float64(farApart))
	}
	return err
}

// killUnderStream kills a host while its neighbours broadcast, and returns when it did.
func (t *Trial) killUnderStream(ctx context.Context, f *fleet.Fleet, links base.Graph, hub int) (died time.Time, err error) {
	neighbors := links[hub]
	if err := introduce(ctx, f, neighbors, neighbors); err != nil {
		return died, err
	}
	// Each sends twice in a round trip, so one of its messages is under way at the death.
	perSecond := float64(2*len(neighbors)) / farApart.Seconds()
	load := fleet.Load{
		Senders: neighbors, Receivers: neighbors, Size: messageSize,
		PerSecond: perSecond, Count: int(perSecond * 3 * t.Burst.Seconds()), Grace: 50 * farApart,
	}
	killed := make(chan error, 1)
	time.AfterFunc(t.Burst/3, func() {
		died = time.Now()
		killed <- f.Kill(hub)
	})
	d, err := f.Send(ctx, load)
	if err = errors.Join(err, <-killed); err != nil {
		return died, err
	}
	if t.Samples.Add(delivered, d.Percent()); d.Complete() {
		t.Samples.Add(worstMessage, slices.Max(d.Millis)/millis(farApart))
	}
	return died, nil
}
