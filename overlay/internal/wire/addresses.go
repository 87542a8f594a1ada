package wire

import (
	"errors"
	"fmt"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Addresses says where some hosts are now.
type Addresses struct{ Records []AddressRecord }

// AddressRecord replaces the addresses with which a host began.
type AddressRecord struct {
	Host protocol.Host
	// Version counts the host's changes, from 1.
	Version uint64
	Addrs   []string
}

func (*Addresses) needs() protocol.Feature { return protocol.FeatureAddresses }

func (m *Addresses) String() string {
	text := "addresses"
	for _, r := range m.Records {
		text += fmt.Sprintf(" %s/%d %v", r.Host, r.Version, r.Addrs)
	}
	return text
}

func (m *Addresses) envelope() *pb.Envelope {
	out := new(pb.Addresses)
	for _, r := range m.Records {
		out.Records = append(out.Records, &pb.Addresses_Record{Host: r.Host.Proto(), Version: r.Version, Addrs: r.Addrs})
	}
	return &pb.Envelope{Body: &pb.Envelope_Addresses{Addresses: out}}
}

func decodeAddresses(in *pb.Addresses) (*Addresses, error) {
	if len(in.GetRecords()) > protocol.MaxLinks {
		return nil, fmt.Errorf("there are over %d records of addresses", protocol.MaxLinks)
	}
	m := new(Addresses)
	for _, r := range in.GetRecords() {
		host, err := protocol.HostFromProto(r.GetHost())
		if err != nil {
			return nil, err
		}
		addrs := protocol.NewHost(host.ID(), 0, r.GetAddrs()).Addrs()
		if len(addrs) != len(r.GetAddrs()) || r.GetVersion() == 0 || r.GetVersion() > protocol.MaxCounter {
			return nil, errors.New("a record of addresses breaks a limit")
		}
		m.Records = append(m.Records, AddressRecord{host, r.GetVersion(), addrs})
	}
	return m, nil
}
