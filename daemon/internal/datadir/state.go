package datadir

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/healnode/healnode/daemon/internal/discovery"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const stateVersion = 1

// State is what a node restarts from.
type State struct {
	Overlay overlay.State
	Known   []discovery.Peer
}

// stateV1 is the file's format. It holds no time of day, so a clock that is
// wrong at the next start changes nothing.
type stateV1 struct {
	Version     int         `json:"version"`
	ID          protocol.ID `json:"id"`
	Incarnation uint64      `json:"incarnation"`
	Edges       []edgeV1    `json:"base_edges,omitempty"`
	Forgotten   int         `json:"forgotten_edges,omitempty"`
	Known       []peerV1    `json:"known_peers,omitempty"`
}

type peerV1 struct {
	ID    protocol.ID `json:"id"`
	Addrs []string    `json:"addrs,omitempty"`
}

type edgeV1 struct {
	peerV1
	Name    string        `json:"name,omitempty"`
	DeadFor time.Duration `json:"dead_for_ns,omitempty"`
}

func encodeState(state State, id protocol.ID) ([]byte, error) {
	file := stateV1{Version: stateVersion, ID: id, Incarnation: state.Overlay.Incarnation, Forgotten: state.Overlay.Forgotten}
	for _, edge := range state.Overlay.Edges {
		file.Edges = append(file.Edges, edgeV1{peerV1{edge.Peer, edge.Addrs}, edge.Name, edge.DeadFor})
	}
	for _, known := range state.Known {
		file.Known = append(file.Known, peerV1(known))
	}
	data, err := json.MarshalIndent(file, "", "  ")
	return append(data, '\n'), err
}

// checkVersion comes before decoding: a later version may give a field another type.
func checkVersion(data []byte, known int) error {
	var header struct{ Version int }
	if json.Unmarshal(data, &header) == nil && header.Version > known {
		return fmt.Errorf("has format version %d, and this healnode reads version %d; upgrade healnode", header.Version, known)
	}
	return nil
}

// decodeState words its errors to follow the file's name.
func decodeState(data []byte, id protocol.ID) (State, error) {
	if err := checkVersion(data, stateVersion); err != nil {
		return State{}, err
	}
	var file stateV1
	err := json.Unmarshal(data, &file)
	if err == nil {
		err = file.check()
	}
	if err != nil {
		return State{}, fmt.Errorf("is damaged (%w); restore it from a backup", err)
	}
	if file.ID != id {
		return State{}, fmt.Errorf("belongs to %s, and this node is %s; restore the identity that goes with it", file.ID, id)
	}

	state := State{Overlay: overlay.State{Incarnation: file.Incarnation, Forgotten: file.Forgotten}}
	for _, edge := range file.Edges {
		state.Overlay.Edges = append(state.Overlay.Edges,
			overlay.SavedEdge{Peer: edge.ID, Name: edge.Name, Addrs: edge.Addrs, DeadFor: edge.DeadFor})
	}
	for _, known := range file.Known {
		state.Known = append(state.Known, discovery.Peer(known))
	}
	return state, nil
}

func (f stateV1) check() error {
	switch {
	case f.Version != stateVersion:
		return errors.New("it has no version")
	case f.Incarnation == 0 || f.Incarnation >= protocol.MaxCounter:
		return errors.New("its incarnation is out of range")
	case f.Forgotten < 0 || f.Forgotten > math.MaxInt32:
		return errors.New("its count of forgotten edges is out of range")
	}
	seen := map[protocol.ID]bool{f.ID: true}
	for _, edge := range f.Edges {
		if err := edge.check(); err != nil {
			return err
		}
		if seen[edge.ID] || edge.DeadFor < 0 || len(edge.Name) > protocol.MaxName {
			return fmt.Errorf("the base edge to %s is repeated or out of range", edge.ID)
		}
		seen[edge.ID] = true
	}
	for _, known := range f.Known {
		if err := known.check(); err != nil {
			return err
		}
	}
	return f.ID.Check()
}

func (p peerV1) check() error {
	if err := p.ID.Check(); err != nil {
		return err
	}
	if len(protocol.NewHost(p.ID, 0, p.Addrs).Addrs()) != len(p.Addrs) {
		return fmt.Errorf("the addresses of %s are too many, or no addresses", p.ID)
	}
	return nil
}
