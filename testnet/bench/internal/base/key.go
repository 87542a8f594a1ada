package base

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
)

// Key is a network key, of the size that all contestants take.
type Key [32]byte

// NewKey draws a key.
func NewKey() (k Key) {
	_, _ = rand.Read(k[:])
	return k
}

// Save writes the key into dir as healnode reads it, and returns the file's path.
func (k Key) Save(dir string) (string, error) {
	path := filepath.Join(dir, "swarm.key")
	return path, os.WriteFile(path, fmt.Appendf(nil, "/key/swarm/psk/1.0.0/\n/base16/\n%x\n", k[:]), 0o600)
}
