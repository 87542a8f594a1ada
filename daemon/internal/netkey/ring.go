package netkey

import "slices"

// MaxKeys is the most keys in a Ring: two for a rotation, and room for those of
// rotations that were interrupted.
const MaxKeys = 4

// Ring is the keys that a node accepts. The zero Ring is that of an open overlay.
// A Ring is never changed in place, so copies may share their Keys.
type Ring struct {
	// Keys starts with the primary key, which the node writes with.
	Keys []Key
	// Lenient are those of Keys that also admit a peer that gives no proof.
	Lenient []Key
	// Tombstone is that of the last primary key that the node dropped, or zero.
	Tombstone Key
}

// NewRing returns a ring of these keys. If strict, each demands the proof.
func NewRing(strict bool, keys ...Key) Ring {
	if strict {
		return Ring{Keys: keys}
	}
	return Ring{Keys: keys, Lenient: keys}
}

// Open reports that there is no key, so that anyone may connect.
func (r Ring) Open() bool { return len(r.Keys) == 0 }

// Primary returns the key that the node writes with. The ring must not be open.
func (r Ring) Primary() Key { return r.Keys[0] }

// Has reports whether the ring accepts a key.
func (r Ring) Has(key Key) bool { return slices.Contains(r.Keys, key) }

// Fingerprints names the keys, the primary first.
func (r Ring) Fingerprints() []Fingerprint {
	names := make([]Fingerprint, len(r.Keys))
	for i, key := range r.Keys {
		names[i] = key.Fingerprint()
	}
	return names
}
