// Package datadir keeps what a node needs across restarts: its identity, and
// its saved state.
package datadir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/protocol"
)

const (
	lockFile     = "lock"
	identityFile = "identity"
	stateFile    = "state.json"
	// draftSuffix marks a file that is being written.
	draftSuffix = ".new"

	maxFileSize = 16 << 20
)

// Dir is a data directory that this process has locked.
type Dir struct {
	Key crypto.PrivKey
	ID  peer.ID

	path string // empty if it is InMemory
	lock *flock.Flock
}

// Open locks the directory. It makes it, and an identity, if need be.
func Open(path string) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data directory: %w; choose another with --data-dir", err)
	}
	d := &Dir{path: path, lock: flock.New(filepath.Join(path, lockFile))}
	switch locked, err := d.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock the data directory: %w; choose another with --data-dir", err)
	case !locked:
		return nil, fmt.Errorf("the data directory %s is in use by another healnode; "+
			"stop that one, or give this one its own --data-dir", path)
	}
	err := d.readIdentity()
	if errors.Is(err, fs.ErrNotExist) {
		err = d.createIdentity()
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// InMemory stands in for a directory. It has a new identity and no files, and stores nothing.
func InMemory() (d *Dir, err error) {
	d = &Dir{}
	if d.Key, _, err = crypto.GenerateEd25519Key(nil); err == nil {
		d.ID, err = peer.IDFromPrivateKey(d.Key)
	}
	return d, err
}

// Identity returns the directory's peer ID, also while a daemon has it locked.
func Identity(path string) (protocol.ID, error) {
	d := &Dir{path: path}
	err := d.readIdentity()
	if errors.Is(err, fs.ErrNotExist) {
		if d, err = Open(path); err == nil {
			err = d.Close()
		}
	}
	if err != nil {
		return "", err
	}
	return protocol.ID(d.ID.String()), nil
}

// Close unlocks the directory.
func (d *Dir) Close() error {
	if d.lock == nil {
		return nil
	}
	return d.lock.Unlock()
}

func (d *Dir) readIdentity() error {
	data, err := d.read(identityFile)
	if err != nil {
		return fmt.Errorf("cannot read the identity: %w; check --data-dir and its owner", err)
	}
	if d.Key, err = crypto.UnmarshalPrivateKey(data); err != nil {
		return fmt.Errorf("%s is damaged; restore it from a backup, or move %s away to start as a new node",
			d.file(identityFile), d.path)
	}
	// Only such a peer ID contains its key, by which others check its messages.
	if d.Key.Type() != crypto.Ed25519 {
		return fmt.Errorf("%s holds a key of type %s, and an identity must be Ed25519; move %s away to start as a new node",
			d.file(identityFile), d.Key.Type(), d.path)
	}
	d.ID, err = peer.IDFromPrivateKey(d.Key)
	return err
}

func (d *Dir) createIdentity() error {
	if _, err := os.Stat(d.file(stateFile)); err == nil {
		return fmt.Errorf("%s is missing; restore it from a backup, or move %s away to start as a new node",
			d.file(identityFile), d.file(stateFile))
	}
	key, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		return err
	}
	data, err := crypto.MarshalPrivateKey(key)
	if err != nil {
		return err
	}
	if err := d.write(identityFile, data); err != nil {
		return fmt.Errorf("cannot store a new identity: %w; free some space, or choose another --data-dir", err)
	}
	return d.readIdentity()
}

// Load returns the saved state, which is empty at the first start.
func (d *Dir) Load() (State, error) {
	data, err := d.read(stateFile)
	if errors.Is(err, fs.ErrNotExist) {
		return State{}, nil
	}
	if err != nil {
		return State{}, fmt.Errorf("cannot read the saved state: %w; check --data-dir and its owner", err)
	}
	state, err := decodeState(data, protocol.ID(d.ID.String()))
	if err != nil {
		return State{}, fmt.Errorf("%s %w, or move it away to start without the saved base edges", d.file(stateFile), err)
	}
	return state, nil
}

// Save replaces the saved state.
func (d *Dir) Save(state State) error {
	data, err := encodeState(state, protocol.ID(d.ID.String()))
	if err != nil {
		return err
	}
	return d.write(stateFile, data)
}

func (d *Dir) file(name string) string { return filepath.Join(d.path, name) }

// read stops at maxFileSize, so that a larger file counts as damaged.
func (d *Dir) read(name string) ([]byte, error) {
	if d.path == "" {
		return nil, fs.ErrNotExist
	}
	f, err := os.Open(d.file(name))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxFileSize))
}

// write replaces a file atomically. Under the lock one name does for every
// draft, so crashes leave no litter.
func (d *Dir) write(name string, data []byte) error {
	if d.path == "" {
		return nil
	}
	draft, err := os.OpenFile(d.file(name+draftSuffix), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = draft.Write(data); err == nil {
		err = draft.Sync()
	}
	if err := errors.Join(err, draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), d.file(name)); err != nil {
		return err
	}
	// Windows and some file systems cannot sync a directory. Without it a power
	// cut may bring back the old file, which is whole too.
	if dir, err := os.Open(d.path); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}
