package rotation

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
)

// Transport is where a Keeper's keys take effect.
type Transport interface {
	// SetKeys closes the connections that the ring does not admit.
	SetKeys(netkey.Ring)
	// ProveKeys has open connections prove the keys that came after their handshake.
	ProveKeys(context.Context)
}

// Store keeps a State across restarts.
type Store interface{ SaveKeys(State) error }

var errClosed = errors.New("the node has stopped")

// Keeper holds one node's State. Any goroutine may call its methods.
type Keeper struct {
	store     Store
	transport Transport
	log       *slog.Logger

	mu      sync.Mutex
	state   State
	strict  bool
	started bool
	closed  bool
}

// NewKeeper returns a Keeper of a saved state, which SetFiles puts into effect.
func NewKeeper(saved State, store Store, transport Transport, log *slog.Logger) *Keeper {
	return &Keeper{store: store, transport: transport, log: log, state: saved}
}

// State returns the keys as they are now.
func (k *Keeper) State() State {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.state
}

// SetFiles applies what the key files hold, and --strict-key.
func (k *Keeper) SetFiles(ctx context.Context, files []netkey.Key, strict bool) error {
	k.mu.Lock()
	err := k.commit(k.state.WithFiles(files), strict, "the key files")
	k.mu.Unlock()
	if err == nil {
		k.transport.ProveKeys(ctx)
	}
	return err
}

// Close ends all changes, so that the data directory may pass to another node.
func (k *Keeper) Close() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.closed = true
}

// Handle carries out a coordinator's request. Its only error is that of a closed
// Keeper, which is no refusal: to the coordinator, the member is down.
func (k *Keeper) Handle(ctx context.Context, r Request) (Report, error) {
	k.mu.Lock()
	next, err := k.state.Apply(r)
	if err == nil && r.Phase != Ask {
		err = k.commit(next, k.strict, "phase "+r.Phase.String()+" of a rotation")
	}
	report := k.state.report()
	k.mu.Unlock()

	switch {
	case errors.Is(err, errClosed):
		return Report{}, err
	case err != nil:
		report.Refusal = err.Error()
	case r.Phase == Use:
		// Everybody holds the new key by now. Links that prove it outlast Drop.
		k.transport.ProveKeys(ctx)
	}
	return report, nil
}

// CatchUp is told of a peer that writes with key, and has dropped another.
func (k *Keeper) CatchUp(key netkey.Key) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if next, changed := k.state.CatchUp(key); changed {
		if err := k.commit(next, k.strict, "a peer that has finished the rotation"); err != nil {
			k.log.Warn("cannot finish the rotation of the network key", "error", err)
		}
	}
}

// commit stores a state before it takes effect, so that a restart never goes back.
// Keys that no rotation has touched are in their files, and are not stored.
func (k *Keeper) commit(next State, strict bool, cause string) error {
	if k.closed {
		return errClosed
	}
	if next.Ballot != (Ballot{}) {
		if err := k.store.SaveKeys(next); err != nil {
			return fmt.Errorf("it cannot store its keys: %w; free some space in its data directory", err)
		}
	}
	before, ring := k.state, next.Ring(strict)
	k.state, k.strict = next, strict
	k.transport.SetKeys(ring)
	if k.started && !slices.Equal(before.Ring(strict).Keys, ring.Keys) {
		k.log.Info("the network keys changed", "fingerprints", ring.Fingerprints(), "cause", cause)
	}
	if next.StaleFile() && (!k.started || !before.StaleFile()) {
		k.log.Warn(next.StaleWarning())
	}
	k.started = true
	return nil
}

// StaleWarning is what to tell the operator if StaleFile.
func (s State) StaleWarning() string {
	return fmt.Sprintf("a key file holds a key that a rotation has dropped, so the node uses %s from keys.json in its data directory; "+
		"replace the file with that key, since check, graph and watch read only the file", s.Keys[0].Key.Fingerprint())
}

// Report is a State without its secrets.
type Report struct {
	// Keys starts with the one that the member writes with, and is never empty.
	Keys      []Reported
	Retired   []Retired
	Ballot    Ballot
	StaleFile bool
	// Refusal says why the member did not do as it was asked.
	Refusal string
}

// Reported is a Held without its secret.
type Reported struct {
	Key      netkey.Fingerprint
	Excluded []protocol.ID
}

func (s State) report() Report {
	return Report{
		Keys:    lists.Map(s.Keys, func(h Held) Reported { return Reported{h.Key.Fingerprint(), h.Excluded} }),
		Retired: s.Retired, Ballot: s.Ballot, StaleFile: s.StaleFile(),
	}
}
