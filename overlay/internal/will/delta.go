package will

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// diff returns what gives old these neighbours and this estate.
func diff(old *healing.Will, neighbors []healing.Neighbor, estate healing.Message) wire.WillUpdate {
	delta := wire.WillUpdate{Base: old.Version, SameEstate: estate == old.Estate}
	if !delta.SameEstate {
		delta.Estate = estate
	}
	before := old.Neighbors
	for _, entry := range neighbors {
		if len(before) > 0 && before[0] == entry {
			before = before[1:]
			continue
		}
		for len(before) > 0 && before[0].Host.ID() < entry.Host.ID() {
			delta.Removed, before = append(delta.Removed, before[0].Host.ID()), before[1:]
		}
		if len(before) == 0 || before[0] != entry {
			delta.Set = append(delta.Set, entry)
		}
		if len(before) > 0 && before[0].Host.ID() == entry.Host.ID() {
			before = before[1:]
		}
	}
	for _, entry := range before {
		delta.Removed = append(delta.Removed, entry.Host.ID())
	}
	return delta
}

// apply takes a delta on the version of the peer's will that is held.
func (e *Exchange) apply(delta *wire.WillUpdate) {
	will := &e.theirs
	if will.Version = delta.Version; !delta.SameEstate {
		will.Estate = delta.Estate
	}
	switch {
	case delta.Result != nil:
		will.Neighbors, e.borrowed = delta.Result, true
	case len(delta.Set)+len(delta.Removed) > 0:
		if e.borrowed {
			room := make([]healing.Neighbor, 0, len(will.Neighbors)+len(delta.Set))
			will.Neighbors, e.borrowed = append(room, will.Neighbors...), false
		}
		patch(will, delta)
	}
}

// patch changes the neighbours in place, so that it costs what changed and no more.
func patch(will *healing.Will, delta *wire.WillUpdate) {
	for _, id := range delta.Removed {
		if i, found := will.Find(id); found {
			will.Neighbors = slices.Delete(will.Neighbors, i, i+1)
		}
	}
	for _, entry := range delta.Set {
		if i, found := will.Find(entry.Host.ID()); found {
			will.Neighbors[i] = entry
		} else if len(will.Neighbors) < protocol.MaxLinks {
			will.Neighbors = slices.Insert(will.Neighbors, i, entry)
		}
	}
}
