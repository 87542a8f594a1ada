package doctor

import (
	"context"
	"time"

	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/healnode/healnode/daemon/internal/transport"
)

// checkKeys reports a rotation that is unfinished, or has left this host or its key
// file behind, and the peers that gave no proof of the key.
func (e *exam) checkKeys(context.Context) {
	if time.Since(e.Prober.Host.LeftBehind()) < refusalMemory {
		e.note(Problem, "key", "%v", transport.ErrKeyDropped)
	}
	if e.Keys.StaleFile() {
		e.note(Warning, "key", "%s", e.Keys.StaleWarning())
	}
	if e.Keys.Target != "" {
		e.note(Warning, "key", `the rotation to the key %s is unfinished here, so an older key still gets in; `+
			`unless it is under way, run "healnode keys rotate" again`, e.Keys.Target)
	}
	for _, link := range e.Status.Links {
		if link.Unproved {
			e.note(Warning, "key", "%s gave no proof of the network key, so it is an older healnode or a stranger; "+
				"upgrade it, and then give every node --strict-key", link.Name)
		}
	}
	for _, refusal := range e.Prober.Host.Refusals() {
		if from, err := manet.ToIP(refusal.From); err == nil && time.Since(refusal.Time) < refusalMemory {
			e.note(Warning, "key", "%s at %s was turned away: %v", refusal.Peer, from, refusal.Err)
		}
	}
}
