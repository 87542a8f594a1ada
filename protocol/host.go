package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unique"

	"github.com/healnode/healnode/protocol/pb"
)

// ID is a libp2p peer ID in its text form. It outlasts restarts.
type ID string

// Check returns an error unless id is of a length and alphabet that is safe to
// store and print.
func (id ID) Check() error {
	if id == "" || len(id) > MaxID || !isWord(string(id)) {
		return fmt.Errorf("a peer ID must be 1 to %d visible ASCII characters", MaxID)
	}
	return nil
}

// Host is one incarnation of a node. Death is final for a Host: the node comes
// back as another one.
//
// The addresses with which the incarnation began are part of the value, so
// whoever is told of a Host can dial it; the overlay passes on later ones. Hosts
// are interned: they are one word wide, and compare with ==. The zero Host stands
// for none.
type Host struct{ handle unique.Handle[host] }

type host struct {
	id          ID
	incarnation uint64
	addrs       string // multiaddrs, separated by spaces
}

// NewHost returns the Host with these parts. It keeps the first addresses that
// fit MaxAddrs and MaxAddrBytes. Incarnation 0 means that it is not known.
func NewHost(id ID, incarnation uint64, addrs []string) Host {
	kept, size := make([]string, 0, len(addrs)), 0
	for _, addr := range addrs {
		if len(kept) < MaxAddrs && size+len(addr) <= MaxAddrBytes && isWord(addr) {
			kept, size = append(kept, addr), size+len(addr)
		}
	}
	return Host{unique.Make(host{id, incarnation, strings.Join(kept, " ")})}
}

// IsZero reports whether h stands for no host.
func (h Host) IsZero() bool { return h == Host{} }

func (h Host) value() host {
	if h.IsZero() {
		return host{}
	}
	return h.handle.Value()
}

// ID returns the peer ID of the node.
func (h Host) ID() ID { return h.value().id }

// Incarnation returns a number that grows at every start of the node.
func (h Host) Incarnation() uint64 { return h.value().incarnation }

// Addrs returns the multiaddrs at which h can be dialled, without /p2p.
func (h Host) Addrs() []string { return strings.Fields(h.value().addrs) }

// Compare orders hosts by ID, then by incarnation.
func (h Host) Compare(other Host) int {
	if h == other {
		return 0
	}
	a, b := h.value(), other.value()
	if order := strings.Compare(string(a.id), string(b.id)); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(a.incarnation, b.incarnation), strings.Compare(a.addrs, b.addrs))
}

// String returns ID#incarnation.
func (h Host) String() string { return fmt.Sprintf("%s#%d", h.ID(), h.Incarnation()) }

// Proto returns the wire form of h, which is nil for the zero Host.
func (h Host) Proto() *pb.Host {
	if h.IsZero() {
		return nil
	}
	return &pb.Host{Id: string(h.ID()), Incarnation: h.Incarnation(), Addrs: h.Addrs()}
}

// HostFromProto checks the wire form of a host against the limits.
func HostFromProto(m *pb.Host) (Host, error) {
	if err := ID(m.GetId()).Check(); err != nil {
		return Host{}, err
	}
	if m.GetIncarnation() == 0 || m.GetIncarnation() > MaxCounter {
		return Host{}, fmt.Errorf("incarnation %d is out of range", m.GetIncarnation())
	}
	h := NewHost(ID(m.GetId()), m.GetIncarnation(), m.GetAddrs())
	if len(h.Addrs()) != len(m.GetAddrs()) {
		return Host{}, errors.New("a host has too many addresses, or one that is no multiaddr")
	}
	return h, nil
}

func isWord(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}
