package discovery

import (
	"slices"
	"testing"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/protocol"
)

// hide gives a member a relay, which is down, and has it tell the others.
func (m *member) hide(t *testing.T) (circuit address.Addr) {
	relay := loopback.FreeAddr(t)
	_, id := newIdentity(t)
	circuit = address.Usable([]string{relay})[0].Through(id)
	m.host.AdvertiseCircuits([]address.Addr{circuit})
	m.fill(t.Context())
	return circuit
}

func (m *member) finds(t *testing.T, other *member, circuit address.Addr) {
	t.Helper()
	found := m.Search(t.Context())
	if !slices.ContainsFunc(found, func(h protocol.Host) bool {
		return h.ID() == protocol.ID(other.id.String()) && slices.Contains(h.Addrs(), circuit.String())
	}) {
		t.Errorf("the search found %v, want %s at %s", found, other.id, circuit)
	}
}

func TestAPrivateNodeIsFoundButNeverAsked(t *testing.T) {
	members := newOverlay(t, 4)
	private, public := members[0], members[1:]
	circuit := private.hide(t)
	private.Search(t.Context())
	for _, m := range public {
		m.finds(t, private, circuit)
		if m.dht.RoutingTable().Find(private.id) != "" {
			t.Error("a routing table has the private node")
		}
		for _, h := range m.Sample(t.Context(), len(members)) {
			if h.ID() == protocol.ID(private.id.String()) {
				t.Error("a sample has the private node")
			}
		}
	}
}

func TestPrivateNodesMeetWhenNoPublicOneIsLeft(t *testing.T) {
	members := newOverlay(t, 3)
	gateway, a, b := members[0], members[1], members[2]
	circuit := a.hide(t)
	a.Relayed(b.id, append(b.addrs, b.hide(t)))
	gateway.kill()
	a.Search(t.Context())
	b.finds(t, a, circuit)
}
