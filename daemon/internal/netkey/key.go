// Package netkey holds the network key, its fingerprint, and the ring of keys
// that a node accepts while its overlay changes from one to another.
package netkey

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
)

// Size is the length of a key in bytes.
const Size = 32

// Key is a network key. However it is printed or logged, at most its fingerprint shows.
type Key struct{ secret [Size]byte }

// FromBytes returns the key that Bytes gave.
func FromBytes(secret []byte) (Key, error) {
	if len(secret) != Size {
		return Key{}, fmt.Errorf("a key has %d bytes, not %d", Size, len(secret))
	}
	return Key{[Size]byte(secret)}, nil
}

// Bytes returns the secret.
func (k Key) Bytes() []byte { return k.secret[:] }

// MAC is HMAC-SHA256 over a purpose and some fields. Each is preceded by its
// length, so that no two lists give the same input.
func (k Key) MAC(purpose string, fields ...[]byte) []byte {
	mac := hmac.New(sha256.New, k.secret[:])
	for _, field := range append([][]byte{[]byte("healnode " + purpose)}, fields...) {
		mac.Write(binary.AppendUvarint(nil, uint64(len(field))))
		mac.Write(field)
	}
	return mac.Sum(nil)
}

// Fingerprint names a key without giving it away: 16 hexadecimal digits.
type Fingerprint string

// Fingerprint returns the key's name.
func (k Key) Fingerprint() Fingerprint {
	return Fingerprint(hex.EncodeToString(k.MAC("fingerprint")[:8]))
}

// Format writes the fingerprint, whatever the verb.
func (k Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, string(k.Fingerprint())) }

// Tombstone returns a value that only the key's holders can work out, and that
// does not reveal the key. A node keeps it after dropping the key, to tell those
// holders that the key is no longer in use.
func (k Key) Tombstone() Key { return Key{[Size]byte(k.MAC("tombstone"))} }
