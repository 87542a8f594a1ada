package e2e

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

// lan is a set of hosts, each a network namespace with one daemon, on a switch
// that is a namespace too. Nothing in it has a route to anywhere else.
type lan struct {
	t           *testing.T
	prefix, dir string
	ids         []protocol.ID
	base        [][2]protocol.ID
	daemons     map[int]*exec.Cmd
	// inside holds the address of each host that is behind NAT.
	inside map[int]string
	// flags are given to every daemon.
	flags []string
}

func (l *lan) namespace(host int) string { return fmt.Sprint(l.prefix, host) }
func (*lan) ip(host int) string          { return fmt.Sprint("10.74.20.", host+1) }
func (*lan) name(host int) string        { return fmt.Sprint("host", host) }
func (l *lan) dataDir(host int) string   { return filepath.Join(l.dir, l.name(host)) }
func (l *lan) logFile(host int) string   { return l.dataDir(host) + ".log" }
func (l *lan) keyFile() string           { return filepath.Join(l.dir, "swarm.key") }

// newLAN runs each step of prepare once the hosts exist, and before their daemons do.
func newLAN(t *testing.T, spec string, prepare ...func(*lan)) *lan {
	g, err := topology.Load(spec, 1)
	must(t, err)
	l := newEmptyLAN(t)
	healnode(t, 0, "keygen", l.keyFile())

	for host := range g.Nodes {
		l.makeHost(host)
		id, err := daemon.Identity(l.dataDir(host))
		must(t, err)
		l.ids = append(l.ids, id)
	}
	for _, step := range prepare {
		step(l)
	}
	for host := range g.Nodes {
		peers := slices.Clone(l.flags)
		for _, edge := range g.Edges {
			if edge[1] == host {
				peers = append(peers, "--peer", l.ip(edge[0])+":7420")
				l.base = append(l.base, [2]protocol.ID{l.ids[edge[0]], l.ids[host]})
			}
		}
		l.startDaemon(host, peers)
	}
	return l
}

// withoutRelays leaves a link that cannot be dialled broken.
func withoutRelays(l *lan) { l.flags = append(l.flags, "--relay=false") }

func (l *lan) makeSwitch() {
	name := l.prefix + "switch"
	out, err := exec.Command("ip", "netns", "add", name).CombinedOutput()
	if err == nil {
		l.t.Cleanup(func() { l.run("ip", "netns", "delete", name) })
		out, err = exec.Command("ip", "netns", "exec", name, "nft", "list", "ruleset").CombinedOutput()
	}
	if err != nil {
		stop := l.t.Skipf
		if os.Getenv("CI") == "true" {
			stop = l.t.Fatalf
		}
		stop("this needs root, iproute2 and nftables: %v %s", err, out)
	}
	l.run("ip", "-n", name, "link", "add", "switch", "up", "type", "bridge")
}

func (l *lan) makeHost(host int) {
	ns := l.namespace(host)
	l.run("ip", "netns", "add", ns)
	l.t.Cleanup(func() { l.run("ip", "netns", "delete", ns) })
	l.run("ip", "-n", l.prefix+"switch", "link", "add", l.name(host), "master", "switch", "up", "type", "veth", "peer", "name", "eth0", "netns", ns)
	l.run("ip", "-n", ns, "address", "add", l.ip(host)+"/24", "dev", "eth0")
	l.run("ip", "-n", ns, "link", "set", "eth0", "up")
	l.run("ip", "-n", ns, "link", "set", "lo", "up")
	l.nft(host, "add table ip faults; add chain ip faults input { type filter hook input priority 0; }")
}

func (l *lan) run(args ...string) string {
	l.t.Helper()
	out, err := exec.Command(args[0], args[1:]...).CombinedOutput()
	if err != nil {
		l.t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

func (l *lan) nft(host int, script string) string {
	l.t.Helper()
	return l.run("ip", "netns", "exec", l.namespace(host), "nft", script)
}

// drop makes a host deaf to another, until mend.
func (l *lan) drop(from, to int) { l.nft(to, "add rule ip faults input ip saddr "+l.ip(from)+" drop") }

func (l *lan) mend() {
	for host := range l.ids {
		l.nft(host, "flush chain ip faults input")
	}
}

func (l *lan) command(host int, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(l.t.Context(), "ip", append([]string{"netns", "exec", l.namespace(host), binary(l.t)}, args...)...)
	cmd.Env, cmd.SysProcAttr = []string{}, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (l *lan) startDaemon(host int, peers []string) {
	log, err := os.Create(l.logFile(host))
	must(l.t, err)
	defer log.Close()
	cmd := l.command(host, append([]string{
		"run", "--name", l.name(host), "--data-dir", l.dataDir(host), "--key-file", l.keyFile(),
		"--listen", cmp.Or(l.inside[host], l.ip(host)) + ":7420", "--log-format", "json",
	}, peers...)...)
	cmd.Stderr = log
	must(l.t, cmd.Start())
	l.daemons[host] = cmd
	l.t.Cleanup(func() {
		_ = cmd.Wait()
		if text, _ := os.ReadFile(log.Name()); l.t.Failed() {
			l.t.Logf("%s:\n%s", l.name(host), text)
		}
	})
}

// side reads the given hosts, to which all others are dead. With none given it
// reads all.
func (l *lan) side(hosts ...int) survey.Source {
	return func(context.Context) (survey.Survey, error) {
		s := survey.Survey{Base: l.base, BaseKnown: true, Disturbed: len(hosts) > 0}
		for host, id := range l.ids {
			peer := survey.Peer{ID: id, Name: l.name(host)}
			if len(hosts) > 0 && !slices.Contains(hosts, host) {
				s.Dead = append(s.Dead, peer)
				continue
			}
			var status overlay.Status
			if out, err := l.command(host, "status", "--json").Output(); err != nil || json.Unmarshal(out, &status) != nil {
				s.Silent = append(s.Silent, peer)
				continue
			}
			s.Nodes = append(s.Nodes, status)
		}
		return s, nil
	}
}

func (l *lan) await(read survey.Source, condition func(survey.Survey) error) (s survey.Survey) {
	l.t.Helper()
	await(l.t, func() (err error) {
		if s, err = survey.Settle(l.t.Context(), read, patience); err != nil {
			return err
		}
		return condition(s)
	})
	return s
}

// events counts the events in a host's log by their type.
func (l *lan) events(host int) map[overlay.EventType]int {
	counts := map[overlay.EventType]int{}
	for _, entry := range l.logged(host) {
		counts[entry.Msg]++
	}
	return counts
}

// heldDead lists the verdicts in a host's log.
func (l *lan) heldDead(host int) (ids []protocol.ID) {
	for _, entry := range l.logged(host) {
		if entry.Msg == overlay.PeerDead {
			ids = append(ids, entry.Peer)
		}
	}
	return ids
}

type logEntry struct {
	Msg  overlay.EventType
	Peer protocol.ID
}

func (l *lan) logged(host int) (entries []logEntry) {
	text, err := os.ReadFile(l.logFile(host))
	must(l.t, err)
	for line := range bytes.Lines(text) {
		var entry logEntry
		must(l.t, json.Unmarshal(line, &entry))
		entries = append(entries, entry)
	}
	return entries
}
