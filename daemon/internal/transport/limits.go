package transport

import (
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/x/rate"

	"github.com/healnode/healnode/protocol"
)

// The limits fit a node with protocol.MaxLinks links that all come back at
// once from one IP address, as they do behind NAT or a Docker gateway.
const (
	maxHandshakes     = protocol.MaxLinks     // inbound
	maxAccepted       = 2 * protocol.MaxLinks // connections, after their handshake
	maxStreamsServed  = 2 * maxAccepted
	dialReserve       = protocol.MaxLinks // connections and streams that only this host's own dials can take
	maxConns          = maxAccepted + dialReserve
	maxStreams        = maxStreamsServed + dialReserve
	maxConnsPerSecond = 1000 // from or to one IP address, after a burst of maxConns
	maxConnsPerPeer   = 64
	maxStreamsPerPeer = 64
	maxStreamsPerConn = 32

	// A stream may buffer streamWindow unread. The muxer raises that, up to maxStreamWindow,
	// for one that is read faster than a round trip refills it, and while less than half of
	// the memory for all streams is in use.
	streamWindow    = 256 << 10
	maxStreamWindow = 16 << 20
	// maxHeardAddrs caps the addresses in the peerstore that are hearsay.
	maxHeardAddrs = 4096
)

// ampleFiles is how many open files the limits above need. A process that may
// open fewer scales the inbound ones down, so that its dials keep their share.
const ampleFiles = maxHandshakes + maxConns

func scaled(limit, files int) int { return max(1, limit*files/ampleFiles) }

func newResourceManager(files int) (network.ResourceManager, error) {
	limits := rcmgr.PartialLimitConfig{
		System: rcmgr.ResourceLimits{
			Conns: maxConns, FD: maxConns, Streams: maxStreams, Memory: 2 * maxStreams * streamWindow,
			ConnsInbound: rcmgr.LimitVal(scaled(maxAccepted, files)), StreamsInbound: maxStreamsServed,
		},
		Transient:   rcmgr.ResourceLimits{StreamsInbound: protocol.MaxLinks},
		PeerDefault: rcmgr.ResourceLimits{Conns: maxConnsPerPeer, Streams: maxStreamsPerPeer},
	}
	perAddress := rate.Limit{RPS: maxConnsPerSecond, Burst: maxConns}
	return rcmgr.NewResourceManager(
		// The scopes not named above are all within System.
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: maxConns}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 64, ConnCount: maxConns}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: perAddress}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 64, Limit: perAddress}},
			GracePeriod:      time.Minute,
		}}),
	)
}

func newMuxer() network.Multiplexer {
	muxer := *yamux.DefaultTransport
	muxer.MaxIncomingStreams = maxStreamsPerConn
	muxer.AcceptBacklog = maxStreamsPerConn
	muxer.MaxStreamWindowSize = maxStreamWindow
	// Whether a peer is alive is for the overlay to judge, by its own timings.
	muxer.EnableKeepAlive, muxer.ConnectionWriteTimeout = false, 2*time.Minute
	// The round trip only sizes the window, so the one measured at the start will do.
	muxer.MeasureRTTInterval = 24 * time.Hour
	return &muxer
}
