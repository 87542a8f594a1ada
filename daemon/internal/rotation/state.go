package rotation

import (
	"cmp"
	"errors"
	"slices"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
)

const (
	// MaxRetired is how many dropped keys a member remembers. The oldest go first.
	MaxRetired = 64
	// MaxExcluded is the most members that one rotation shuts out.
	MaxExcluded = 256
)

// Phase is a step of a rotation.
type Phase int

// The phases, in their order. Ask changes nothing.
const (
	Ask Phase = iota
	Install
	Use
	Drop
)

func (p Phase) String() string { return [...]string{"ask", "install", "use", "drop"}[p] }

// Ballot orders rotations. It is zero at a member that has followed none.
type Ballot struct {
	Round       uint64
	Coordinator protocol.ID
}

func (b Ballot) after(other Ballot) bool {
	return cmp.Or(cmp.Compare(b.Round, other.Round), cmp.Compare(b.Coordinator, other.Coordinator)) > 0
}

// Request takes a member through one phase.
type Request struct {
	Phase    Phase
	Ballot   Ballot
	Key      netkey.Key
	Excluded []protocol.ID
	// InUse are the keys that some member writes with, which Install must keep.
	InUse []netkey.Fingerprint
}

// State is a member's keys. Its methods return a new State, and leave the old whole.
type State struct {
	// Keys starts with the one that the member writes with.
	Keys []Held
	// Target is the new key of a rotation that is unfinished here, or empty.
	Target netkey.Fingerprint
	// Contested says that another key was installed since Target first was.
	Contested bool
	Ballot    Ballot
	Retired   []Retired
	// Tombstone is that of netkey.Ring.
	Tombstone netkey.Key
	// Files are the keys that the key files held when they were last read.
	Files []netkey.Fingerprint
}

// Held is a key that a member accepts.
type Held struct {
	Key netkey.Key
	// Rotated says that it came by a rotation, and so demands the proof.
	Rotated bool
	// Excluded are the members from which that rotation withheld it.
	Excluded []protocol.ID
}

// Retired is a key that a rotation dropped.
type Retired struct {
	Key netkey.Fingerprint
	// Exposed says that a host that has been shut out may hold it.
	Exposed bool
}

var (
	errOvertaken    = errors.New("it follows a later rotation")
	errFromExcluded = errors.New("an unfinished rotation excludes this node; run the command on another host")
	errNotInstalled = errors.New("it has lost the new key, as its key files were changed; run the command again")
	errRingFull     = errors.New("it holds the keys of too many unfinished rotations; run one of those again")
)

// Apply takes the member through a phase, or says why not.
func (s State) Apply(r Request) (State, error) {
	switch {
	case r.Phase == Ask:
		return s, nil
	case s.Ballot.after(r.Ballot):
		return s, errOvertaken
	case s.holds(s.Target) && slices.Contains(s.Keys[s.index(s.Target)].Excluded, r.Ballot.Coordinator):
		return s, errFromExcluded
	case r.Phase != Install && !s.holds(r.Key.Fingerprint()):
		return s, errNotInstalled
	}
	s.Ballot = r.Ballot
	switch r.Phase {
	case Install:
		return s.install(r)
	case Use:
		return s.use(r.Key), nil
	}
	return s.use(r.Key).drop(), nil
}

func (s State) install(r Request) (State, error) {
	name := r.Key.Fingerprint()
	if s.Keys = slices.Clone(s.Keys); s.Target != name {
		s.Contested = s.Target != "" && s.holds(name)
	}
	if !s.holds(name) {
		if len(s.Keys) == netkey.MaxKeys {
			spare := 1 + slices.IndexFunc(s.Keys[1:], func(h Held) bool { return !slices.Contains(r.InUse, h.Key.Fingerprint()) })
			if spare == 0 {
				return s, errRingFull
			}
			s.Retired = retire(s.Retired, s.Keys[spare:spare+1])
			s.Keys = slices.Delete(s.Keys, spare, spare+1)
		}
		s.Keys = append(s.Keys, Held{Key: r.Key})
	}
	s.Keys[s.index(name)] = Held{Key: r.Key, Rotated: true, Excluded: r.Excluded}
	if len(s.Keys) > 1 {
		s.Target = name
	}
	s.Retired = slices.DeleteFunc(slices.Clone(s.Retired), func(old Retired) bool { return old.Key == name })
	return s, nil
}

// use leaves the key that was primary in second place.
func (s State) use(key netkey.Key) State {
	i := s.index(key.Fingerprint())
	s.Keys = slices.Concat(s.Keys[i:i+1], s.Keys[:i], s.Keys[i+1:])
	return s
}

func (s State) drop() State {
	if len(s.Keys) > 1 {
		s.Tombstone = s.Keys[1].Key.Tombstone()
	}
	s.Retired = retire(s.Retired, s.Keys[1:])
	s.Keys, s.Target = s.Keys[:1], ""
	if len(s.Keys[0].Excluded) > 0 {
		for i := range s.Retired {
			s.Retired[i].Exposed = true
		}
	}
	return s
}

func retire(retired []Retired, keys []Held) []Retired {
	retired = slices.Concat(retired, lists.Map(keys, func(h Held) Retired { return Retired{Key: h.Key.Fingerprint()} }))
	return retired[max(0, len(retired)-MaxRetired):]
}

// CatchUp finishes the member's rotation, given that a peer has dropped every key but
// this one. So every live member has finished Use.
func (s State) CatchUp(key netkey.Key) (_ State, changed bool) {
	switch {
	case s.Target != key.Fingerprint():
		return s, false
	case s.Contested:
		// The peer's Drop may be older than the other key, whose rotation counts on it.
		return s.use(key), s.Keys[0].Key != key
	}
	return s.use(key).drop(), true
}

// Ring returns the keys as the transport takes them.
func (s State) Ring(strict bool) (ring netkey.Ring) {
	// During the next rotation, the tombstone of the last would tell a peer that
	// missed that Drop to CatchUp with this one, too early.
	if len(s.Keys) == 1 {
		ring.Tombstone = s.Tombstone
	}
	for _, held := range s.Keys {
		ring.Keys = append(ring.Keys, held.Key)
		if !strict && !held.Rotated {
			ring.Lenient = append(ring.Lenient, held.Key)
		}
	}
	return ring
}

func (s State) index(name netkey.Fingerprint) int {
	return slices.IndexFunc(s.Keys, func(h Held) bool { return h.Key.Fingerprint() == name })
}

func (s State) holds(name netkey.Fingerprint) bool { return s.index(name) >= 0 }
