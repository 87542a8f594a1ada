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
	names, firsts := g.Names(), firstsOfPieces(g)
	for i, node := range g.Nodes {
		m := member{Name: names[i], ID: node.ID, Label: node.Label}
		if i > 0 && firsts[i] == i {
			// Pieces that never meet would each have a DHT, and no bridge, of their own.
			m.Contact = names[0]
		}
		if err := t.enrol(r, m); err != nil {
			return err
		}
	}
	for _, edge := range g.Edges {
		// The later node dials, since the earlier is the likelier to be listening.
		r.Edges = append(r.Edges, [2]string{names[max(edge[0], edge[1])], names[min(edge[0], edge[1])]})
	}
	all, err := r.findAll(names)
	if err != nil {
		return err
	}
	return t.launch(ctx, r, all)
}

// firstsOfPieces returns, for each node, the first of the nodes connected to it.
func firstsOfPieces(g *topology.Graph) []int {
	firsts := make([]int, len(g.Nodes))
	for i := range firsts {
		firsts[i] = i
	}
	for changed := true; changed; {
		changed = false
		for _, edge := range g.Edges {
			if a, b := &firsts[edge[0]], &firsts[edge[1]]; *a != *b {
				*a, *b, changed = min(*a, *b), min(*a, *b), true
			}
		}
	}
	return firsts
}
