package local

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/healnode/healnode/testnet/topology"
)

// Options say how to run a testnet.
type Options struct {
	// Dir is where the testnet lives. It is made if need be, and if it is empty,
	// a temporary directory is.
	Dir string
	// Binary is the healnode to run. If empty, it is the running executable.
	Binary string
	// Flags are passed to every "healnode run", such as --protocol=dash.
	Flags []string
	// Tied daemons are killed when this process ends, even by SIGKILL. Only
	// Linux can do that; elsewhere it is up to Down.
	Tied bool
}

// Up starts one daemon for each node of g, with g's edges as base edges, and
// returns once all of them answer. If it fails, it leaves nothing behind.
func Up(ctx context.Context, g *topology.Graph, options Options) (*Testnet, error) {
	if len(g.Nodes) > MaxNodes {
		return nil, refuse(`the topology has %d nodes and a testnet has at most %d, each a process; "healnode simulate" takes larger ones`, len(g.Nodes), MaxNodes)
	}
	// A network of its own keeps a testnet from ever linking with another.
	r := &record{Version: recordVersion, Flags: append([]string{"--network=testnet-" + strings.ToLower(rand.Text()[:8])}, options.Flags...)}
	var err error
	if r.Binary, err = locate(options.Binary); err != nil {
		return nil, err
	}
	t := &Testnet{Patience: DefaultPatience, tied: options.Tied}
	if t.dir, r.MadeDir, err = makeDir(options.Dir); err != nil {
		return nil, refuse("cannot keep a testnet there: %v; give another --dir", err)
	}

	ours := false
	err = t.locked(ctx, func() error {
		if err := t.checkVacant(); err != nil {
			return err
		}
		ours = true
		return t.populate(ctx, r, g)
	})
	if err == nil {
		return t, nil
	}
	if ours {
		// The record in memory also knows a process that could not be saved.
		return nil, errors.Join(err, t.dismantle(r), t.removeDir(r))
	}
	if _, absent := os.Lstat(filepath.Join(t.dir, recordFile)); absent != nil {
		return nil, errors.Join(err, t.removeDir(r))
	}
	return nil, err
}

func locate(binary string) (string, error) {
	if binary == "" {
		return "", nil
	}
	path, err := exec.LookPath(binary)
	if err != nil {
		return "", refuse("cannot run the daemons: %v; give the path of a healnode", err)
	}
	return filepath.Abs(path)
}

func makeDir(dir string) (path string, made bool, err error) {
	if dir == "" {
		dir, err = os.MkdirTemp("", "healnode-testnet-")
		made = true
	} else {
		_, err = os.Stat(dir)
		made = errors.Is(err, fs.ErrNotExist)
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return "", false, err
	}
	path, err = filepath.Abs(dir)
	return path, made, err
}

func (t *Testnet) checkVacant() error {
	if _, err := readRecord(t.dir); err == nil {
		return refuse(`there is already a testnet in %s; end it with "healnode testnet down", or give another --dir`, t.dir)
	} else if !errors.Is(err, ErrNoTestnet) {
		return err
	}
	if _, err := os.Lstat(filepath.Join(t.dir, nodesDir)); err == nil {
		return refuse("%s is in the way and belongs to no testnet; give another --dir", filepath.Join(t.dir, nodesDir))
	}
	return nil
}

func (t *Testnet) populate(ctx context.Context, r *record, g *topology.Graph) error {
	names := g.Names()
	for i, node := range g.Nodes {
		if err := t.enrol(r, member{Name: names[i], ID: node.ID, Label: node.Label}); err != nil {
			return err
		}
	}
	var order []*member
	rank := make([]int, len(g.Nodes))
	for _, piece := range pieces(g) {
		if len(order) > 0 {
			// Pieces that never meet would each have a DHT of their own, and no bridge.
			r.Members[piece[0]].Contact = order[0].Name
		}
		for _, i := range piece {
			rank[i], order = len(order), append(order, &r.Members[i])
		}
	}
	for _, edge := range g.Edges {
		// The later node dials, so every first dial is answered.
		later, earlier := edge[0], edge[1]
		if rank[later] < rank[earlier] {
			later, earlier = earlier, later
		}
		r.Edges = append(r.Edges, [2]string{names[later], names[earlier]})
	}
	return t.launch(ctx, r, order)
}

// pieces returns the components of g, each in breadth-first order. Started in
// that order, a piece is connected all along and has no bridges to take down.
func pieces(g *topology.Graph) (all [][]int) {
	neighbors := make([][]int, len(g.Nodes))
	for _, edge := range g.Edges {
		u, v := edge[0], edge[1]
		neighbors[u], neighbors[v] = append(neighbors[u], v), append(neighbors[v], u)
	}
	seen := make([]bool, len(g.Nodes))
	for root := range g.Nodes {
		if seen[root] {
			continue
		}
		seen[root] = true
		piece := []int{root}
		for i := 0; i < len(piece); i++ {
			for _, v := range neighbors[piece[i]] {
				if !seen[v] {
					seen[v], piece = true, append(piece, v)
				}
			}
		}
		all = append(all, piece)
	}
	return all
}
