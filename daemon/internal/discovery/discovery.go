// Package discovery finds other nodes of one overlay through a Kademlia DHT:
// those that are searching too, or a random few.
package discovery

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ipfs/go-cid"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	pb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p-kad-dht/records"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multihash"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

const (
	// bucketSize sets the handshakes that a lookup costs. It can be well below
	// the usual 20, since the book stands behind the routing table.
	bucketSize = 8
	// maxFound is the most hosts that Search returns.
	maxFound = 256
	// maxSample is the most hosts that Sample returns.
	maxSample = 64
	// maxLookups is the most that one Sample makes. A node looks for a new relay during
	// a repair, which more would slow down.
	maxLookups = maxSample / bucketSize
	validity   = protocol.RendezvousLife
)

// Options describe a Service.
type Options struct {
	// Network and Protocol name the overlay. Nodes that differ in either speak
	// different DHT protocols.
	Network, Protocol string
	// Step is the time allowed for a dial or a request. Search and Sample take
	// at most five steps.
	Step time.Duration
	// Known is what Service.Known returned in an earlier run.
	Known []Peer
	// Changed is called when Service.Known has changed. It must not block.
	Changed func()
}

// Service is a node's part in the DHT.
type Service struct {
	host       *transport.Host
	dht        *dht.IpfsDHT
	stream     p2p.ID
	rendezvous cid.Cid
	step       time.Duration
	book       *book
	upkeep     upkeep

	mu      sync.Mutex
	entries []peer.ID // newest first
	swept   time.Time
}

// New starts to answer other nodes. Call Run to keep the routing table filled.
func New(h *transport.Host, opts Options) (*Service, error) {
	overlay := sha256.Sum256(fmt.Appendf(nil, "%q %q", opts.Network, opts.Protocol))
	prefix := p2p.ID(fmt.Sprintf("/healnode/%x", overlay[:8]))
	key, err := multihash.Encode(overlay[:], multihash.SHA2_256)
	if err != nil {
		return nil, err
	}
	s := &Service{
		host:       h,
		stream:     prefix + "/kad/1.0.0",
		rendezvous: cid.NewCidV1(cid.Raw, key),
		step:       opts.Step,
		upkeep:     upkeep{wake: make(chan struct{}, 1)},
	}
	changed := func(addrs []address.Addr) {
		// Any of these peers may be the one that a repair has to dial.
		h.Names().Prefetch(addrs)
		opts.Changed()
	}
	s.book = newBook(h.Peerstore(), h.ID(), changed, func(id peer.ID) { s.dht.RoutingTable().RemovePeer(id) })
	s.dht, err = dht.New(dhtHost{h},
		dht.Mode(dht.ModeServer),
		dht.ProtocolPrefix(prefix),
		dht.BucketSize(bucketSize),
		// After a mass failure most of a bucket is dead. Ask all of it at once,
		// and go on until the whole of the closest bucket has answered.
		dht.Concurrency(bucketSize),
		dht.Resiliency(bucketSize),
		dht.DisableAutoRefresh(),
		dht.DisableValues(),
		dht.RoutingTablePersistence(0),
		dht.ProviderManagerOpts(
			records.ProvideValidity(validity), records.ProviderAddrTTL(validity), records.CleanupInterval(validity/3)),
		dht.WithCustomMessageSender(func(host.Host, []p2p.ID) pb.MessageSenderWithDisconnect { return messenger{s} }),
		dht.OnRequestHook(s.onRequest),
	)
	if err != nil {
		return nil, fmt.Errorf("cannot set up the DHT: %w", err)
	}
	for _, known := range opts.Known {
		if id, err := peer.Decode(string(known.ID)); err == nil {
			s.book.hear(id, address.Usable(known.Addrs))
			s.upkeep.request()
		}
	}
	return s, nil
}

// Close stops the DHT. It must come before the host's.
func (s *Service) Close() error { return s.dht.Close() }

// Known returns the book of peers, to be saved for the next run.
func (s *Service) Known() []Peer { return s.book.list() }

// Search announces this node at the rendezvous, and returns who else has.
func (s *Service) Search(ctx context.Context) []protocol.Host {
	ctx, session := s.begin(ctx)
	defer session.end()
	s.refillRendezvous(ctx)

	// If time runs out, Provide still stores with the closest peers found so far.
	provide, cancel := context.WithTimeout(ctx, 5*s.step/2)
	defer cancel()
	_ = s.dht.Provide(provide, s.rendezvous, true)

	var hosts []protocol.Host
	seen := map[peer.ID]bool{s.host.ID(): true}
	for found := range s.dht.FindProvidersAsync(ctx, s.rendezvous, 0) {
		// Records outlive their authors, and the dead must not crowd out the rest.
		if seen[found.ID] || session.failed(found.ID) || len(hosts) == maxFound {
			continue
		}
		if h, ok := s.hostOf(found.ID); ok {
			seen[found.ID], hosts = true, append(hosts, h)
		}
	}
	return hosts
}

// Sample returns up to count live nodes, each among the closest to a random key.
func (s *Service) Sample(ctx context.Context, count int) []protocol.Host {
	ctx, session := s.begin(ctx)
	defer session.end()
	s.refill(ctx)

	closest := make([][]peer.ID, min(count, maxLookups))
	var lookups sync.WaitGroup
	for i := range closest {
		// A lookup that runs out of time returns the best that it has.
		lookups.Go(func() { closest[i], _ = s.dht.GetClosestPeers(ctx, rand.Text()) })
	}
	lookups.Wait()

	var hosts []protocol.Host
	taken := map[peer.ID]bool{}
	for turn := range min(count, maxSample) {
		ids := closest[turn%len(closest)]
		i := slices.IndexFunc(ids, func(id peer.ID) bool { return !taken[id] && session.answered(id) })
		if i < 0 {
			continue
		}
		if h, ok := s.hostOf(ids[i]); ok {
			taken[ids[i]], hosts = true, append(hosts, h)
		}
	}
	return hosts
}

func (s *Service) hostOf(id peer.ID) (protocol.Host, bool) {
	addrs := address.Strings(s.addrsOf(id))
	return protocol.NewHost(protocol.ID(id.String()), 0, addrs), len(addrs) > 0
}

func (s *Service) addrsOf(id peer.ID) []address.Addr { return usable(s.host.Peerstore().Addrs(id)) }
