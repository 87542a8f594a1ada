package rotation

import (
	"slices"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
)

// WithFiles returns the state that follows from reading the key files: the first
// key, and perhaps a second. There must be at least one.
//
// The files decide, unless they only lag behind a rotation or run ahead of it. A
// host whose file was not yet replaced, or was replaced early, stays in the overlay.
func (s State) WithFiles(files []netkey.Key) State {
	names := lists.Map(files, netkey.Key.Fingerprint)
	if slices.Equal(names, s.Files) {
		return s
	}
	next := s
	next.Keys, next.Files = nil, names
	for i, key := range files {
		switch name := names[i]; {
		case i == 0 && s.leftToRotation(names):
			next.add(s.Keys...)
		case s.holds(name):
			next.add(s.Keys[s.index(name)])
		case s.retired(name):
			next.add(s.Keys[0])
			next.add(slices.DeleteFunc(slices.Clone(s.Keys), func(h Held) bool { return !h.Rotated })...)
		default:
			next.add(Held{Key: key})
		}
	}
	if len(next.Keys) == 1 || !next.holds(s.Target) {
		next.Target = ""
	}
	// Taking the second file away is the Drop of a rotation by hand. A primary key that
	// is simply replaced gets no tombstone, which would tell peers that Use is over.
	if len(s.Keys) == 0 || next.Keys[0].Key != s.Keys[0].Key {
		next.Tombstone = netkey.Key{}
	} else if len(s.Keys) > 1 && len(next.Keys) == 1 {
		next.Tombstone = s.Keys[1].Key.Tombstone()
	}
	return next
}

// leftToRotation reports that a rotation is unfinished, and that the files hold one
// of its keys but do not take it over by giving the new key a place among two.
func (s State) leftToRotation(files []netkey.Fingerprint) bool {
	takenOver := slices.Contains(files, s.Target) && max(len(files), len(s.Files)) > 1
	return s.Target != "" && s.holds(files[0]) && !takenOver
}

func (s *State) add(keys ...Held) {
	for _, held := range keys {
		if !s.holds(held.Key.Fingerprint()) && len(s.Keys) < netkey.MaxKeys {
			s.Keys = append(s.Keys, held)
		}
	}
}

func (s State) retired(name netkey.Fingerprint) bool {
	return slices.ContainsFunc(s.Retired, func(r Retired) bool { return r.Key == name })
}

// StaleFile reports that a key file holds a key that a rotation has dropped.
func (s State) StaleFile() bool {
	return slices.ContainsFunc(s.Files, func(name netkey.Fingerprint) bool { return !s.holds(name) })
}
