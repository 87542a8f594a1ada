package statesync

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	// MaxState bounds a snapshot, in bytes.
	MaxState = 64 << 20
	// A snapshot travels in chunks, each the answer to one query. A node holds at most
	// maxOutgoing for neighbours that have yet to fetch the rest, each for holdOutgoing.
	chunkSize    = 256 << 10
	maxOutgoing  = 4
	holdOutgoing = time.Minute
)

var errMalformed = errors.New("a malformed message about state")

// A header is all of a PullQuery, and begins each answer. The first question has the
// hash of the asker's own state, and 0. Later ones have the hash of the snapshot, and how much
// of it has come. An answer has the snapshot's hash and size, and then the next chunk.
type header struct {
	Hash  [sha256.Size]byte
	Bytes uint32
}

func (h header) encode(chunk []byte) []byte {
	return append(binary.BigEndian.AppendUint32(h.Hash[:], h.Bytes), chunk...)
}

func decode(message []byte) (h header, chunk []byte, err error) {
	length, err := binary.Decode(message, binary.BigEndian, &h)
	if err != nil || h.Bytes > MaxState {
		return h, nil, errMalformed
	}
	return h, message[length:], nil
}

type snapshot struct {
	header
	data []byte
}

func (s *Syncer) snapshot(ctx context.Context) (*snapshot, error) {
	s.application.Lock()
	defer s.application.Unlock()
	data, err := s.cfg.Snapshot(ctx)
	if err == nil && len(data) > MaxState {
		err = fmt.Errorf("it has %d bytes, and the limit is %d", len(data), MaxState)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot take a snapshot: %w", err)
	}
	return &snapshot{header{sha256.Sum256(data), uint32(len(data))}, data}, nil
}

// pull merges a neighbour's state, unless it is empty or the same as this node's.
func (s *Syncer) pull(ctx context.Context, from protocol.ID) (changed bool, _ error) {
	own, err := s.snapshot(ctx)
	if err != nil {
		return false, err
	}
	var state []byte
	for asked := (header{Hash: own.Hash}); ; {
		answer, err := s.cfg.Request(ctx, from, PullQuery, asked.encode(nil))
		if err != nil {
			return false, err
		}
		theirs, chunk, err := decode(answer)
		if err != nil || theirs.Bytes == 0 || theirs.Hash == own.Hash {
			return false, err
		}
		switch state = append(state, chunk...); {
		case len(state) < int(theirs.Bytes) && len(chunk) > 0:
			asked = header{theirs.Hash, uint32(len(state))}
		case sha256.Sum256(state) != theirs.Hash:
			return false, errMalformed
		default:
			return s.merge(ctx, state)
		}
	}
}

func (s *Syncer) merge(ctx context.Context, state []byte) (changed bool, _ error) {
	s.application.Lock()
	defer s.application.Unlock()
	return s.cfg.Merge(ctx, state)
}

// ServePull answers PullQuery.
func (s *Syncer) ServePull(ctx context.Context, q overlay.Serve) ([]byte, error) {
	asked, _, err := decode(q.Payload)
	if err != nil {
		return nil, err
	}
	state := s.outgoing.take(q.From)
	if asked.Bytes == 0 {
		if state, err = s.snapshot(ctx); err != nil {
			return nil, err
		} else if state.Hash == asked.Hash {
			return state.encode(nil), nil
		}
	} else if state == nil || state.Hash != asked.Hash || asked.Bytes > state.Bytes {
		return nil, errors.New("that snapshot is no longer held")
	}
	rest := state.data[asked.Bytes:]
	if len(rest) > chunkSize && !s.outgoing.hold(q.From, state) {
		return nil, fmt.Errorf("%d other nodes are fetching the state", maxOutgoing)
	}
	return state.encode(rest[:min(len(rest), chunkSize)]), nil
}

// outgoing are the snapshots that neighbours are fetching.
type outgoing struct {
	mu   sync.Mutex
	held map[protocol.ID]held
}

type held struct {
	*snapshot
	expiry *time.Timer
}

func (o *outgoing) hold(id protocol.ID, state *snapshot) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.held) >= maxOutgoing {
		return false
	}
	if o.held == nil {
		o.held = map[protocol.ID]held{}
	}
	o.held[id] = held{state, time.AfterFunc(holdOutgoing, func() { o.take(id) })}
	return true
}

func (o *outgoing) take(id protocol.ID) *snapshot {
	o.mu.Lock()
	defer o.mu.Unlock()
	h, found := o.held[id]
	if found {
		h.expiry.Stop()
		delete(o.held, id)
	}
	return h.snapshot
}
