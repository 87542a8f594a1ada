package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

var wanCalm = flag.Duration("wan", 12*time.Second, "how long the overlay must sit out a bad network before its nodes are killed")

// What each packet meets, in each direction.
const (
	wanDelay  = 75 * time.Millisecond
	wanJitter = 20 * time.Millisecond
	wanLoss   = 0.02
)

// wan carries packets between the TUN devices of its hosts. It does netem's
// work, since not every kernel has that.
type wan struct {
	*lan
	devices    map[netip.Addr]*os.File
	sent, lost atomic.Int64
}

func newWAN(t *testing.T, spec string) *wan {
	g, err := topology.Load(spec, 1)
	must(t, err)
	w := &wan{lan: newEmptyLAN(t), devices: map[netip.Addr]*os.File{}}
	healnode(t, 0, "keygen", w.keyFile())
	var carrying sync.WaitGroup
	t.Cleanup(carrying.Wait)
	for host := range g.Nodes {
		w.attach(host)
		id, err := daemon.Identity(w.dataDir(host))
		must(t, err)
		w.ids = append(w.ids, id)
	}
	for _, device := range w.devices {
		carrying.Go(func() { w.carry(device) })
	}
	for host := range g.Nodes {
		flags := []string{"--profile", "wan"}
		for _, edge := range g.Edges {
			if edge[1] == host {
				flags = append(flags, "--peer", w.ip(edge[0]))
				w.base = append(w.base, [2]protocol.ID{w.ids[edge[0]], w.ids[host]})
			}
		}
		w.startDaemon(host, flags)
	}
	return w
}

func (w *wan) attach(host int) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		lacking(w.t, "/dev/net/tun", err)
	}
	request, err := unix.NewIfreq("healnode%d")
	must(w.t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	must(w.t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	device := os.NewFile(uintptr(fd), request.Name())
	w.t.Cleanup(func() { _ = device.Close() })
	w.devices[netip.MustParseAddr(w.ip(host))] = device

	ns := w.namespace(host)
	w.run("ip", "netns", "add", ns)
	w.t.Cleanup(func() { w.run("ip", "netns", "delete", ns) })
	w.run("ip", "link", "set", request.Name(), "netns", ns, "name", "wan0")
	w.run("ip", "-n", ns, "address", "add", w.ip(host)+"/24", "dev", "wan0")
	w.run("ip", "-n", ns, "link", "set", "wan0", "up")
	w.run("ip", "-n", ns, "link", "set", "lo", "up")
}

func (w *wan) carry(from *os.File) {
	const ipv4, header = 4, 20
	for buffer := make([]byte, 1<<16); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if n < header || buffer[0]>>4 != ipv4 {
			continue
		}
		packet, to := slices.Clone(buffer[:n]), w.devices[netip.AddrFrom4([4]byte(buffer[16:header]))]
		if w.sent.Add(1); to == nil || rand.Float64() < wanLoss {
			w.lost.Add(1)
			continue
		}
		time.AfterFunc(wanDelay-wanJitter+rand.N(2*wanJitter), func() { _, _ = to.Write(packet) })
	}
}

// signal reaches a host's daemon, the one process that stays in its namespace.
func (w *wan) signal(host int, signal syscall.Signal) {
	pid, err := strconv.Atoi(strings.TrimSpace(w.run("ip", "netns", "pids", w.namespace(host))))
	must(w.t, err)
	must(w.t, syscall.Kill(pid, signal))
}

// roundTrip is the median over a link, as the overlay itself measures it.
func (w *wan) roundTrip(from, to int) time.Duration {
	var times []time.Duration
	for range 5 {
		out, err := w.command(from, "trace", w.name(to), "--json").Output()
		must(w.t, err)
		var path struct{ Hops []overlay.Hop }
		must(w.t, json.Unmarshal(out, &path))
		times = append(times, path.Hops[0].RoundTrip)
	}
	slices.Sort(times)
	return times[len(times)/2]
}

// heals returns the time from the fault to the last link that a survivor logged.
func (w *wan) heals(fault func(), survivors ...int) (took time.Duration) {
	began := time.Now()
	fault()
	// Each look starts a process on every host, and a verdict takes seconds.
	read := func(ctx context.Context) (survey.Survey, error) {
		time.Sleep(500 * time.Millisecond)
		return w.side(survivors...)(ctx)
	}
	w.await(read, whole)
	for _, host := range survivors {
		log, err := os.ReadFile(w.logFile(host))
		must(w.t, err)
		for line := range strings.Lines(string(log)) {
			var entry struct {
				Time time.Time
				Msg  overlay.EventType
			}
			if must(w.t, json.Unmarshal([]byte(line), &entry)); entry.Msg == overlay.LinkUp || entry.Msg == overlay.RepairDone {
				took = max(took, entry.Time.Sub(began))
			}
		}
	}
	return took.Round(100 * time.Millisecond)
}

func TestTheWANProfileEvictsNobodyAndStillHeals(t *testing.T) {
	t.Parallel()
	// Hosts 1 and 2 each hold two leaves to the root.
	w := newWAN(t, "tree:2:2")
	w.await(w.side(), exact)
	roundTrip := w.roundTrip(0, 1)
	if least := 2 * (wanDelay - wanJitter); roundTrip < least {
		t.Fatalf("a round trip takes %v, and should take at least %v", roundTrip, least)
	}

	time.Sleep(*wanCalm) // here the time is what is tested
	for host, node := range w.await(w.side(), exact).Nodes {
		seen := w.events(host)
		if node.Incarnation != 1 || seen[overlay.PeerDead]+seen[overlay.LinkBroken]+seen[overlay.RepairStart] > 0 {
			t.Errorf("%s is in incarnation %d, and logged %v", w.name(host), node.Incarnation, seen)
		}
	}
	calm := fmt.Sprintf("%v with a round trip of %v and %d of %d packets lost", *wanCalm, roundTrip.Round(time.Millisecond), w.lost.Load(), w.sent.Load())

	crash := w.heals(func() { w.signal(1, syscall.SIGKILL) }, 0, 2, 3, 4, 5, 6)
	// Without its device, the host is as silent as one that has lost power.
	silence := w.heals(func() { must(t, w.devices[netip.MustParseAddr(w.ip(2))].Close()) }, 0, 3, 4, 5, 6)
	for _, host := range []int{0, 3, 4, 5, 6} {
		if returned := w.events(host)[overlay.Returned]; returned > 0 {
			t.Errorf("%s was held dead during a repair", w.name(host))
		}
	}
	t.Logf("%s; then a crash was healed in %v, and a power cut in %v", calm, crash, silence)
}
