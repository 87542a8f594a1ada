package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

// hosts is a lan whose test sets up each host, and then runs the README's
// commands there: with no --listen and no --advertise.
type hosts struct {
	*lan
	processes map[int]*os.Process
}

func newHosts(t *testing.T, count int) *hosts {
	if testing.Short() {
		t.Skip("this runs daemons in network namespaces")
	}
	t.Parallel()
	h := &hosts{newEmptyLAN(t), map[int]*os.Process{}}
	healnode(t, 0, "keygen", h.keyFile())
	for host := range count {
		h.makeHost(host)
		id, err := daemon.Identity(h.dataDir(host))
		must(t, err)
		h.ids = append(h.ids, id)
	}
	return h
}

// configure runs ip commands on a host.
func (h *hosts) configure(host int, commands ...string) {
	h.t.Helper()
	cmd := h.command(host)
	cmd.Args = []string{"ip", "-n", h.namespace(host), "-batch", "-"}
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		h.t.Fatalf("ip %q: %v\n%s", commands, err, out)
	}
}

// addInterface gives a host an interface that leads nowhere, with the same address
// on every host, as a container bridge has. A low index lists it before eth0.
func (h *hosts) addInterface(host int, name, kind string, number int) {
	h.t.Helper()
	commands := []string{fmt.Sprintf("link add %s up type veth peer name end%d", name, number)}
	if kind == "bridge" {
		commands = []string{
			fmt.Sprintf("link add %s up type bridge", name),
			fmt.Sprintf("link add port%d up master %s type veth peer name end%[1]d", number, name),
		}
	}
	h.configure(host, append(commands, fmt.Sprintf("link set end%d up", number), fmt.Sprintf("address add 172.%d.0.1/16 dev %s", 17+number, name))...)
}

// replugEth0 makes eth0 anew, so that the system lists it last.
func (h *hosts) replugEth0(host int) {
	h.t.Helper()
	h.configure(host, "link delete eth0")
	h.run("ip", "-n", h.prefix+"switch", "link", "add", h.name(host), "master", "switch", "up", "type", "veth",
		"peer", "name", "eth0", "index", "900", "netns", h.namespace(host))
	h.configure(host, "address add "+h.ip(host)+"/24 dev eth0", "link set eth0 up")
}

func (h *hosts) start(host int, args ...string) {
	log, err := os.Create(h.logFile(host))
	must(h.t, err)
	defer log.Close()
	cmd := h.command(host, append([]string{
		"run", "--name", h.name(host), "--data-dir", h.dataDir(host), "--key-file", h.keyFile(), "--log-format", "json",
	}, args...)...)
	cmd.Stderr = log
	must(h.t, cmd.Start())
	h.processes[host] = cmd.Process
	h.t.Cleanup(func() {
		if _ = cmd.Wait(); h.t.Failed() {
			h.t.Logf("%s:\n%s", h.name(host), h.log(host))
		}
	})
}

// startStar makes host 0 the hub, which the others reach at addr.
func (h *hosts) startStar(addr string) {
	h.start(0)
	for host := 1; host < len(h.ids); host++ {
		h.start(host, "--peer", addr)
	}
}

func (h *hosts) log(host int) string {
	text, err := os.ReadFile(h.logFile(host))
	must(h.t, err)
	return string(text)
}

func (h *hosts) awaitLog(host int, text string) {
	h.t.Helper()
	await(h.t, func() error {
		if !strings.Contains(h.log(host), text) {
			return fmt.Errorf("%s has not logged %q", h.name(host), text)
		}
		return nil
	})
}

// awaitStatus waits until a host is settled, and its status passes a check.
func (h *hosts) awaitStatus(host int, check func(overlay.Status) bool) (status overlay.Status) {
	h.t.Helper()
	await(h.t, func() error {
		out, err := h.command(host, "status", "--json").Output()
		status = overlay.Status{}
		if err = errors.Join(err, json.Unmarshal(out, &status)); err == nil && (!status.Settled || !check(status)) {
			err = fmt.Errorf("%s has the status %s", h.name(host), out)
		}
		return err
	})
	return status
}

func linksAre(states ...overlay.LinkState) func(overlay.Status) bool {
	return func(s overlay.Status) bool {
		var got []overlay.LinkState
		for _, link := range s.Links {
			got = append(got, link.State)
		}
		return slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(states)))
	}
}

// killHub checks that the two other hosts of a star find each other.
func (h *hosts) killHub() {
	h.t.Helper()
	must(h.t, h.processes[0].Kill())
	for host := 1; host <= 2; host++ {
		h.awaitStatus(host, func(s overlay.Status) bool { return linksAre(overlay.Up)(s) && s.Links[0].ID == h.ids[3-host] })
	}
}

// doctor returns the first host's report.
func (h *hosts) doctor() string {
	out, _ := h.command(0, "doctor").CombinedOutput()
	return string(out)
}

func advertisesFirst(ip string) func(overlay.Status) bool {
	return func(s overlay.Status) bool { return len(s.Addrs) > 0 && strings.Contains(s.Addrs[0], "/"+ip+"/") }
}

func TestTheAddressThatPeersUseComesBeforeAnyNumberOfOthers(t *testing.T) {
	// A bridge is known by its kind. The other interfaces give no hint.
	for _, kind := range []string{"bridge", "veth"} {
		t.Run(kind, func(t *testing.T) {
			h := newHosts(t, 3)
			for host := range 3 {
				for number := range 9 {
					h.addInterface(host, fmt.Sprint("net", number), kind, number)
				}
				h.replugEth0(host)
			}
			h.startStar(h.ip(0))
			for host := range 3 {
				if status := h.awaitStatus(host, advertisesFirst(h.ip(host))); status.Incarnation != 1 {
					t.Errorf("%s took incarnation %d", status.Name, status.Incarnation)
				}
			}
			h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
			h.killHub()
		})
	}
}

func TestAnInterfaceThatComesUpLateIsAdvertised(t *testing.T) {
	h := newHosts(t, 3)
	for host := range 3 {
		h.configure(host, "link set eth0 down")
		h.addInterface(host, "docker0", "bridge", 0)
	}
	h.startStar(h.ip(0))
	for host := range 3 {
		h.awaitLog(host, "no other host can dial this node")
		h.awaitStatus(host, advertisesFirst("172.17.0.1"))
	}
	wantText(t, h.doctor(), "no other host can dial this node", "bring up its network")

	for host := range 3 {
		h.configure(host, "link set eth0 up")
		h.awaitStatus(host, advertisesFirst(h.ip(host)))
	}
	h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
	if report := h.doctor(); strings.Contains(report, "no other host") {
		t.Errorf("doctor says:\n%s", report)
	}
	h.killHub()
}

func TestIPv6OnlyAndDualStackHostsHeal(t *testing.T) {
	h := newHosts(t, 3)
	for host := range 3 {
		h.configure(host, fmt.Sprintf("address add fd00:74::%d/64 dev eth0 nodad", host+1))
	}
	h.configure(0, "address delete "+h.ip(0)+"/24 dev eth0")
	h.configure(1, "address delete "+h.ip(1)+"/24 dev eth0")
	h.startStar("[fd00:74::1]:7420")
	h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
	h.killHub()
}

func TestANodeThatListensOnTheWrongFamilySaysSo(t *testing.T) {
	h := newHosts(t, 1)
	h.configure(0, "address delete "+h.ip(0)+"/24 dev eth0", "address add fd00:74::1/64 dev eth0 nodad")
	h.start(0, "--listen", "0.0.0.0:7420")
	h.awaitLog(0, "the host has no IPv4 address")
	h.awaitStatus(0, linksAre())
	wantText(t, h.doctor(), "the host has no IPv4 address", "leave --listen out")
}

func TestAHostThatMovesKeepsItsLinksAndIncarnation(t *testing.T) {
	h := newHosts(t, 3)
	h.startStar(h.ip(0))
	h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
	// Both move, so that neither is where the other first heard of it.
	for host := 1; host <= 2; host++ {
		moved := h.ip(host + 10)
		h.configure(host, "address delete "+h.ip(host)+"/24 dev eth0", "address add "+moved+"/24 dev eth0")
		h.awaitStatus(0, func(s overlay.Status) bool {
			return slices.ContainsFunc(s.Links, func(l overlay.LinkStatus) bool { return strings.Contains(l.Addrs[0], moved) })
		})
	}
	if seen := h.events(0); seen[overlay.PeerDead]+seen[overlay.LinkDown] > 0 {
		t.Errorf("the hub logged %v", seen)
	}
	h.killHub()
	h.await(h.side(1, 2), func(s survey.Survey) error {
		if s.Nodes[0].Incarnation != 1 || s.Nodes[1].Incarnation != 1 {
			t.Errorf("a node took a new incarnation: %+v", s.Nodes)
		}
		return nil
	})
}
