// Package local runs a testnet of real daemons on loopback: one process for
// each node of a topology, to be killed, paused, restarted and added to.
//
// A testnet lives in a directory, so separate commands can work on it, also at
// the same time.
package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local/internal/ports"
	"github.com/healnode/healnode/testnet/local/internal/process"
)

// MaxNodes is the most nodes in a testnet, dead ones included.
const MaxNodes = 256

// DefaultPatience is how long an overlay is given to settle.
const DefaultPatience = time.Minute

// ErrNoTestnet says that a directory holds no testnet.
var ErrNoTestnet = errors.New("there is no testnet")

// RequestError says that what was asked makes no sense for this testnet, such
// as killing a node that it does not have. Nothing has been changed.
type RequestError struct{ error }

func (e RequestError) Unwrap() error { return e.error }

func refuse(format string, args ...any) error { return RequestError{fmt.Errorf(format, args...)} }

// Testnet is a handle on a testnet. It is safe for concurrent use.
type Testnet struct {
	// Patience is how long the overlay is given to settle after each change.
	Patience time.Duration

	dir  string
	tied bool

	mu sync.Mutex // held together with the lock file
	// blocks are the claims on ports that this handle made.
	blocks []ports.Block
}

// DefaultDir returns the directory of the testnet that no --dir names.
func DefaultDir() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", refuse("there is no default directory for a testnet (%v); give --dir", err)
	}
	return filepath.Join(cache, "healnode", "testnet"), nil
}

// Open returns the testnet in dir. The daemons that it starts outlive this process.
func Open(dir string) (*Testnet, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if _, err := readRecord(dir); err != nil {
		return nil, err
	}
	return &Testnet{Patience: DefaultPatience, dir: dir}, nil
}

// Dir returns the directory that holds the testnet's record, data and logs.
func (t *Testnet) Dir() string { return t.dir }

// State says whether a node's process runs.
type State string

// The states of a node.
const (
	Running = State(process.Running)
	Paused  = State(process.Paused)
	Dead    = State(process.Dead)
)

// Node describes a node of a testnet.
type Node struct {
	Name string `json:"name"`
	// ID and Label are the topology's.
	ID    string      `json:"id"`
	Label string      `json:"label"`
	Peer  protocol.ID `json:"peer"`
	State State       `json:"state"`
	// PID is 0 if the node is dead.
	PID int `json:"pid"`
	// Addr is what --peer and --join take, and API what --api takes.
	Addr string `json:"addr"`
	API  string `json:"api"`
	Log  string `json:"log"`
}

// Nodes returns the nodes as they are now, in the order in which they were made.
func (t *Testnet) Nodes() ([]Node, error) {
	r, err := readRecord(t.dir)
	if err != nil {
		return nil, err
	}
	nodes := make([]Node, len(r.Members))
	for i, m := range r.Members {
		nodes[i] = Node{
			Name: m.Name, ID: m.ID, Label: m.Label, Peer: m.Peer, State: State(m.Process.State()),
			Addr: m.addr(), API: m.api(), Log: t.logFile(m.Name),
		}
		if nodes[i].State != Dead {
			nodes[i].PID = m.Process.PID
		}
	}
	return nodes, nil
}

func (t *Testnet) nodeDir(name string) string { return filepath.Join(t.dir, nodesDir, name) }
func (t *Testnet) dataDir(name string) string { return filepath.Join(t.nodeDir(name), "data") }
func (t *Testnet) logFile(name string) string { return filepath.Join(t.nodeDir(name), "log") }

// locked runs do while no other command changes the testnet. Readers need no
// lock, since the record is replaced in one step.
func (t *Testnet) locked(ctx context.Context, do func() error) error {
	ctx, cancel := context.WithTimeout(ctx, DefaultPatience)
	defer cancel()
	lock := flock.New(filepath.Join(t.dir, lockFile))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("another command is still changing the testnet in %s; wait for it or end it", t.dir)
	} else if err != nil {
		return fmt.Errorf("cannot lock the testnet: %w", err)
	}
	defer func() { _ = lock.Unlock() }()
	t.mu.Lock()
	defer t.mu.Unlock()
	return do()
}

// withRecord is locked, for a testnet that exists.
func (t *Testnet) withRecord(ctx context.Context, do func(*record) error) error {
	// Taking the lock would leave a file where a testnet was taken down.
	if _, err := readRecord(t.dir); err != nil {
		return err
	}
	return t.locked(ctx, func() error {
		r, err := readRecord(t.dir)
		if err != nil {
			return err
		}
		return do(r)
	})
}
