package datadir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/protocol"
)

const (
	// KeysFile holds the network keys of a node that has followed a rotation.
	KeysFile    = "keys.json"
	keysVersion = 1
)

// keysV1 is the file's format. Secrets are in base64.
type keysV1 struct {
	Version     int                  `json:"version"`
	Keys        []heldV1             `json:"keys"`
	Target      netkey.Fingerprint   `json:"target,omitempty"`
	Contested   bool                 `json:"contested,omitempty"`
	Round       uint64               `json:"round"`
	Coordinator protocol.ID          `json:"coordinator"`
	Retired     []retiredV1          `json:"retired,omitempty"`
	Tombstone   []byte               `json:"tombstone"`
	Files       []netkey.Fingerprint `json:"files"`
}

type heldV1 struct {
	Secret   []byte        `json:"secret"`
	Rotated  bool          `json:"rotated,omitempty"`
	Excluded []protocol.ID `json:"excluded,omitempty"`
}

type retiredV1 struct {
	Key     netkey.Fingerprint `json:"fingerprint"`
	Exposed bool               `json:"exposed,omitempty"`
}

// SaveKeys replaces the stored network keys. Only the node's user can read them.
func (d *Dir) SaveKeys(s rotation.State) error {
	data, err := json.MarshalIndent(keysV1{
		Version: keysVersion, Target: s.Target, Contested: s.Contested, Round: s.Ballot.Round, Coordinator: s.Ballot.Coordinator,
		Keys:      lists.Map(s.Keys, func(h rotation.Held) heldV1 { return heldV1{h.Key.Bytes(), h.Rotated, h.Excluded} }),
		Retired:   lists.Map(s.Retired, func(r rotation.Retired) retiredV1 { return retiredV1(r) }),
		Tombstone: s.Tombstone.Bytes(), Files: s.Files,
	}, "", "  ")
	if err != nil {
		return err
	}
	return d.write(KeysFile, append(data, '\n'))
}

// LoadKeys returns the network keys stored in a directory, also while a daemon has
// it locked. There are none before the first rotation. No error quotes the file.
func LoadKeys(path string) (rotation.State, error) {
	d := &Dir{path: path}
	data, err := d.read(KeysFile)
	if errors.Is(err, fs.ErrNotExist) {
		return rotation.State{}, nil
	}
	if err != nil {
		return rotation.State{}, fmt.Errorf("cannot read the stored network keys: %w; check --data-dir and its owner", err)
	}
	if err := checkVersion(data, keysVersion); err != nil {
		return rotation.State{}, fmt.Errorf("%s %w", d.file(KeysFile), err)
	}
	state, ok := decodeKeys(data)
	if !ok {
		return rotation.State{}, fmt.Errorf("%s is damaged; put the overlay's current key in --key-file, and delete it", d.file(KeysFile))
	}
	return state, nil
}

func decodeKeys(data []byte) (s rotation.State, ok bool) {
	var file keysV1
	if json.Unmarshal(data, &file) != nil || file.Version != keysVersion || len(file.Keys) == 0 || len(file.Keys) > netkey.MaxKeys {
		return s, false
	}
	s = rotation.State{
		Target: file.Target, Contested: file.Contested,
		Ballot: rotation.Ballot{Round: file.Round, Coordinator: file.Coordinator}, Files: file.Files,
		Retired: lists.Map(file.Retired, func(r retiredV1) rotation.Retired { return rotation.Retired(r) }),
	}
	for _, held := range file.Keys {
		key, err := netkey.FromBytes(held.Secret)
		if err != nil {
			return s, false
		}
		s.Keys = append(s.Keys, rotation.Held{Key: key, Rotated: held.Rotated, Excluded: held.Excluded})
	}
	var err error
	s.Tombstone, err = netkey.FromBytes(file.Tombstone)
	return s, err == nil && (s.Target == "" || slices.Contains(s.Ring(true).Fingerprints(), s.Target))
}
