// Package record defines the signed records that the member list is made of, and the
// message in which they travel. members.proto has their wire form.
//
// A node writes two records about itself: a profile, which seldom changes and may be
// large, and its ties, which change with every repair. A record never changes once it
// is signed, and is passed on as the bytes that were signed.
package record

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/healnode/healnode/protocol"
)

// Limits on records. One that breaks a limit closes the stream that it came on.
const (
	// MaxMembers bounds a list, the dead included.
	MaxMembers = 4096
	// MaxVerdicts and MaxMute bound those in one node's ties.
	MaxVerdicts = 256
	MaxMute     = 256
	// maxBytes bounds a record, and maxSignature its signature.
	maxBytes     = 512 << 10
	maxSignature = 1024
)

// Key stands for a peer ID in a sixth of the bytes. Its two lowest bits are zero.
type Key uint64

// KeyOf returns the key of a peer ID.
func KeyOf(id protocol.ID) Key {
	sum := sha256.Sum256([]byte(id))
	return Key(binary.BigEndian.Uint64(sum[:])) &^ kindBits
}

// Kind says what a record is for.
type Kind uint8

// The kinds of record.
const (
	// Profile: a member's name, addresses and tags.
	Profile Kind = iota
	// Ties: a member's links, and its recent verdicts.
	Ties
	// Retirement: the member is gone for good. It is the only kind that another writes.
	Retirement

	kindBits = 3
)

// Slot is the place of one member's record of one kind. A member's slots are adjacent.
type Slot uint64

// Slot returns the slot of the member's record of the given kind.
func (k Key) Slot(kind Kind) Slot { return Slot(k) | Slot(kind) }

// Stamp orders the records for one slot.
type Stamp struct {
	// Epoch is the author's incarnation, unless it has had to go above a record of its
	// own from a process whose save was lost.
	Epoch   uint64
	Version uint64
	// Boot is that of the author's process, as in its Hello.
	Boot uint64
}

// After reports whether a record with stamp s replaces one with the other.
func (s Stamp) After(other Stamp) bool {
	return cmp.Or(cmp.Compare(s.Epoch, other.Epoch), cmp.Compare(s.Version, other.Version), cmp.Compare(s.Boot, other.Boot)) > 0
}

// Cause says why a member is not alive.
type Cause uint8

// The causes, numbered as on the wire. 0 is none.
const (
	Crash Cause = iota + 1
	Silence
	Left
	// Unreachable: no chain of links leads to the member, and nobody says why.
	Unreachable
)

func (c Cause) String() string { return [...]string{"", "crash", "silence", "left", "unreachable"}[c] }

// Record is what one node says of a member. Only the fields of its Kind are set.
type Record struct {
	Kind        Kind
	ID          protocol.ID
	Incarnation uint64
	Stamp       Stamp

	// A profile.
	Name  string
	Addrs []string
	Tags  map[string]string

	// Ties. Links are by ascending key.
	Links    []Link
	Mute     []Mute
	Verdicts []Verdict
	Left     bool

	// Author is who has written a retirement.
	Author protocol.ID

	key             Key
	body, signature []byte
}

// Link is a link that works, or is broken and has a witness.
type Link struct {
	Key         Key
	Incarnation uint64
	Broken      bool
}

// Mute describes a neighbour that keeps no list, and so writes no records.
type Mute struct {
	Host protocol.Host
	Name string
}

// Verdict says that the author has found a neighbour dead.
type Verdict struct {
	Key         Key
	Incarnation uint64
	Cause       Cause
	// Held is the stamp of the dead member's ties that the author held then.
	Held Stamp
}

// Key returns that of the member which the record is about.
func (r *Record) Key() Key { return r.key }

// Slot returns where the record belongs.
func (r *Record) Slot() Slot { return r.key.Slot(r.Kind) }

// Size returns about how many bytes the record takes on the wire.
func (r *Record) Size() int { return len(r.body) + len(r.signature) }

// LinkTo returns the entry in these ties for a member.
func (r *Record) LinkTo(key Key) (Link, bool) {
	i, found := slices.BinarySearchFunc(r.Links, key, func(l Link, key Key) int { return cmp.Compare(l.Key, key) })
	if !found {
		return Link{}, false
	}
	return r.Links[i], true
}

// Signer signs as this node, and checks what others have signed.
type Signer interface {
	Sign(text []byte) []byte
	Verify(signer protocol.ID, text, signature []byte) bool
}

// Sign returns the finished record. It keeps the slices and the map of draft.
func Sign(draft Record, s Signer) *Record {
	draft.key, draft.body = KeyOf(draft.ID), draft.marshal()
	draft.signature = s.Sign(draft.signedText())
	return &draft
}

// Verify reports whether the record is signed by the node that may write it.
func (r *Record) Verify(s Signer) bool {
	return s.Verify(cmp.Or(r.Author, r.ID), r.signedText(), r.signature)
}

// signedText has a prefix, so that no signature for another purpose fits a record.
func (r *Record) signedText() []byte { return slices.Concat([]byte("healnode member\n"), r.body) }
