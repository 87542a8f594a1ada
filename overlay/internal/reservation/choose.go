package reservation

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// Tick drops the reservations that have no use, and begins those that are lacking.
func (k *Keeper) Tick() {
	private := k.env.NeedsRelays()
	for _, e := range k.entries.Values() {
		switch {
		case e.step != connecting && !k.env.IsDirect(e.Peer):
			k.env.Count("relay-lost")
			k.samplePace = clock.Backoff{}
			k.fail(e)
		case e.step != held && k.clock.Due(e.began+3*k.clock.Dial):
			k.fail(e)
		case e.standing && !private:
			e.standing = false
			k.env.RelaysChanged()
			k.clock.WakeNow()
		case !e.standing && k.clock.Due(e.keepUntil):
			k.drop(e)
		}
	}
	if !private {
		return
	}
	k.fill()
	// Other sites may not reach this node's relays, and a gateway cannot dial it.
	for _, gateway := range k.env.Gateways() {
		k.Keep(gateway)
	}
}

func (k *Keeper) mayTry(id protocol.ID) bool {
	pace := k.failed.Get(id)
	return k.clock.Due(pace.Next())
}

// fill begins the standing reservations that are lacking. One that is slow does not
// count, so a candidate that cannot be dialled costs no timeout.
func (k *Keeper) fill() {
	lacking := Standing
	for _, e := range k.entries.Values() {
		if e.standing && (e.step == held || !k.clock.Due(e.began+k.clock.Witness)) {
			lacking--
		}
	}
	if lacking <= 0 {
		return
	}
	candidates := slices.Concat(k.Held(), k.env.Candidates())
	k.clock.Rand().Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	if len(k.Relays()) == 0 {
		// With no relay at all, speed counts for more than spread.
		if i := slices.IndexFunc(candidates, func(t dial.Target) bool { return k.env.IsDirect(t.Peer) && k.mayTry(t.Peer) }); i > 0 {
			candidates[0], candidates[i] = candidates[i], candidates[0]
		}
	}
	for _, candidate := range candidates {
		if lacking > 0 && k.mayTry(candidate.Peer) && k.try(candidate) {
			lacking--
		}
	}
	if lacking > 0 && k.clock.Due(k.samplePace.Next()) {
		k.clock.Retry(&k.samplePace, k.clock.Heartbeat, longestPause*k.clock.Redial)
		k.env.SampleMembers()
	}
}

// try begins a standing reservation, unless the candidate has one or is busy with another.
func (k *Keeper) try(candidate dial.Target) bool {
	switch e, known := k.entries.Get(candidate.Peer); {
	case !known:
		k.begin(&entry{Target: candidate, standing: true})
	case e.step == held && !e.standing:
		e.step, e.standing, e.began = registering, true, k.clock.Now()
		k.register(e)
	default:
		return false
	}
	return true
}
