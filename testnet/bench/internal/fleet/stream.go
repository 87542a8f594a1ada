package fleet

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
)

const streamProtocol = "/bench/stream"

// Stream writes each message to one bare libp2p stream for each neighbour. It
// signs nothing and passes nothing on, so it shows what the transport can carry.
type Stream struct {
	// Keyless leaves out the network key, which is a second layer of encryption.
	Keyless bool

	hosts []host.Host
	// streams holds each node's streams to its neighbours.
	streams [][]network.Stream
}

func (s *Stream) start(ctx context.Context, f *Fleet, node int) error {
	key := f.key[:]
	if s.Keyless {
		key = nil
	}
	h, err := f.newHost(node, key)
	if err != nil {
		return err
	}
	s.hosts, s.streams = append(s.hosts, h), append(s.streams, nil)
	h.SetStreamHandler(streamProtocol, func(in network.Stream) { readMessages(in, f, node) })
	for _, v := range f.Graph.Earlier(node) {
		if err := h.Connect(ctx, *host.InfoFromHost(s.hosts[v])); err != nil {
			return errors.Join(err, h.Close())
		}
		for from, to := range map[int]int{node: v, v: node} {
			out, err := s.hosts[from].NewStream(ctx, s.hosts[to].ID(), streamProtocol)
			if err != nil {
				return errors.Join(err, h.Close())
			}
			s.streams[from] = append(s.streams[from], out)
		}
	}
	return nil
}

func readMessages(in io.Reader, f *Fleet, node int) {
	var data []byte
	for size := uint32(0); binary.Read(in, binary.BigEndian, &size) == nil; {
		data = slices.Grow(data[:0], int(size))[:size]
		if _, err := io.ReadFull(in, data); err != nil {
			return
		}
		f.deliver(node, data)
	}
}

func (s *Stream) broadcast(ctx context.Context, node int, data []byte) error {
	deadline, _ := ctx.Deadline()
	failures := make([]error, len(s.streams[node]))
	var writing sync.WaitGroup
	for i, out := range s.streams[node] {
		writing.Go(func() {
			if failures[i] = errors.Join(out.SetWriteDeadline(deadline), binary.Write(out, binary.BigEndian, uint32(len(data)))); failures[i] == nil {
				_, failures[i] = out.Write(data)
			}
		})
	}
	writing.Wait()
	return errors.Join(failures...)
}

func (s *Stream) stop(node int) error { return s.hosts[node].Close() }

func (s *Stream) settled(context.Context) error { return nil }
