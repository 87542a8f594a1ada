package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// socket is one end of an established TCP connection, in the kernel's notation.
type socket struct{ local, remote string }

// establishedSockets returns the sockets of this network namespace by inode.
func establishedSockets(t testing.TB) map[string]socket {
	table, err := os.ReadFile("/proc/net/tcp")
	must(t, err)
	const established = "01"
	sockets := map[string]socket{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); fields[3] == established {
			sockets["socket:["+fields[9]+"]"] = socket{fields[1], fields[2]}
		}
	}
	return sockets
}

// connections returns, for each daemon, the daemon at the far end of each of
// its TCP connections.
func connections(net *testnet) map[string][]string {
	nodes, err := net.Nodes()
	must(net.t, err)
	sockets, owners := establishedSockets(net.t), map[socket]string{}
	for _, node := range nodes {
		files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", node.PID))
		for _, file := range files {
			inode, _ := os.Readlink(file)
			if s, ok := sockets[inode]; ok {
				owners[s] = node.Name
			}
		}
	}
	peers := map[string][]string{}
	for s, owner := range owners {
		if peer, ok := owners[socket{s.remote, s.local}]; ok {
			peers[owner] = append(peers[owner], peer)
		}
	}
	return peers
}

// linksOnly wants a connection for each link, and at most two more for a node.
func (n *testnet) linksOnly(s survey.Survey) error {
	peers := connections(n)
	for _, node := range s.Nodes {
		for _, link := range node.Links {
			if !slices.Contains(peers[node.Name], link.Name) {
				return fmt.Errorf("%s has a link to %s, but no connection", node.Name, link.Name)
			}
		}
		if len(peers[node.Name]) > len(node.Links)+2 {
			return fmt.Errorf("%s has %d links, and connections to %v", node.Name, len(node.Links), peers[node.Name])
		}
	}
	return nil
}

func TestAtRestANodeIsConnectedToItsLinksOnly(t *testing.T) {
	net := up(t, "ba:24:2")
	// A repair, a join and a rendezvous each open connections that are no links.
	net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...))
	net.did(net.Add(t.Context(), local.Newcomer{}))
	_, err := net.Kill(t.Context(), net.pick("max-degree", 6)...)
	must(t, err)
	net.await(func(s survey.Survey) error { return errors.Join(whole(s), net.linksOnly(s)) })
}

// processesIn returns the live processes with an argument that lies in dir.
func processesIn(dir string) (pids []string) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if args, _ := os.ReadFile(file); strings.Contains(string(args), "--data-dir="+dir) {
			pids = append(pids, filepath.Base(filepath.Dir(file)))
		}
	}
	return pids
}
