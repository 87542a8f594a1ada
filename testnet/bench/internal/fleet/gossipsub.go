package fleet

import (
	"context"
	"errors"
	"fmt"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
)

// GossipSub runs go-libp2p-pubsub with its defaults, which sign and check every
// message, over the transport that healnode uses: TCP, a key, Noise and yamux.
type GossipSub struct {
	PeerExchange bool

	fleet *Fleet
	nodes []gossiper
}

type gossiper struct {
	host   host.Host
	topic  *pubsub.Topic
	cancel context.CancelFunc
}

func (g *GossipSub) start(ctx context.Context, f *Fleet, node int) error {
	h, err := f.newHost(node, f.key[:])
	if err != nil {
		return err
	}
	running, cancel := context.WithCancel(ctx)
	g.fleet, g.nodes = f, append(g.nodes, gossiper{host: h, cancel: cancel})
	err = g.subscribe(running, node)
	for _, v := range f.Graph.Earlier(node) {
		err = errors.Join(err, h.Connect(ctx, *host.InfoFromHost(g.nodes[v].host)))
	}
	if err != nil {
		return errors.Join(err, g.stop(node))
	}
	return nil
}

func (g *GossipSub) subscribe(ctx context.Context, node int) error {
	n := &g.nodes[node]
	// The default limit of 1 MiB includes the signature, where healnode's does not.
	router, err := pubsub.NewGossipSub(ctx, n.host, pubsub.WithPeerExchange(g.PeerExchange), pubsub.WithMaxMessageSize(2<<20))
	if err != nil {
		return err
	}
	if n.topic, err = router.Join(topic); err != nil {
		return err
	}
	// With the default of 32, what the bench is slow to read would count as lost.
	subscription, err := n.topic.Subscribe(pubsub.WithBufferSize(4096))
	if err != nil {
		return err
	}
	go func(f *Fleet) {
		for message, err := subscription.Next(ctx); err == nil; message, err = subscription.Next(ctx) {
			f.deliver(node, message.Data)
		}
	}(g.fleet)
	return nil
}

func (g *GossipSub) broadcast(ctx context.Context, node int, data []byte) error {
	return g.nodes[node].topic.Publish(ctx, data)
}

func (g *GossipSub) stop(node int) error {
	g.nodes[node].cancel()
	return g.nodes[node].host.Close()
}

func (g *GossipSub) settled(context.Context) error {
	for _, node := range g.fleet.survivors() {
		if n := g.nodes[node]; len(n.topic.ListPeers()) < len(n.host.Network().Peers()) {
			return fmt.Errorf("node %d does not know that all its peers have subscribed", node)
		}
	}
	return nil
}
