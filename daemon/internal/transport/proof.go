package transport

import (
	"crypto/hmac"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	noisepb "github.com/libp2p/go-libp2p/p2p/security/noise/pb"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/secure"
	"github.com/healnode/healnode/protocol/pb"
)

// KeyError is a handshake's failure over the network key, where the cause is
// certain. Its text speaks of the other end, and names the fix.
type KeyError string

func (e KeyError) Error() string { return string(e) }

// The failures over the network key that can be told from a frozen or foreign program.
const (
	ErrNoProof KeyError = "it gives no proof of the network key, which --strict-key and a rotated key demand; " +
		"if it is an older healnode, upgrade it"
	ErrWrongProof KeyError = "its proof of the network key is wrong; if it is a member, give both the same --key-file"
	ErrKeyDropped KeyError = "wrong key: the overlay's key was rotated, and this host still has the old one, as it was down or excluded " +
		"or its file was not replaced; copy the new key to its --key-file, and reload or restart"
	errPrimaryDropped KeyError = "wrong key: the overlay has changed to this host's second key; make that its --key-file, and reload"
)

var (
	errOtherKey = errors.New("the peer has another network key, or none")
	errOwnNonce = errors.New("the peer sent back a nonce of ours")
)

// session is what ties a proof to one connection.
type session struct {
	role          role
	local, remote peer.ID
	ours, theirs  nonce
}

// mac is the proof of a key that one end of the session owes.
//
// Noise has authenticated the prover's ID, so a proof is of no use to anyone else.
// The listener proves first, before Noise has named the dialler: there the
// dialler's fresh nonce stands in for its ID. So the dialler knows whom it has
// reached before it sends a stream, and waits no longer for that.
func (s session) mac(key netkey.Key, prover role) []byte {
	if s.role != prover {
		s.local, s.remote, s.ours, s.theirs = s.remote, s.local, s.theirs, s.ours
	}
	if prover == listener {
		s.remote = ""
	}
	return key.MAC("proof", []byte(prover), []byte(s.local), []byte(s.remote), s.ours[:], s.theirs[:])
}

// prove returns an encoded pb.KeyProof of every key in the ring.
func (s session) prove(ring netkey.Ring) []byte {
	var proof pb.KeyProof
	for _, key := range ring.Keys {
		proof.Macs = append(proof.Macs, s.mac(key, s.role))
	}
	encoded, _ := proto.Marshal(&proof) // bytes always encode
	return encoded
}

// verify returns the keys of the ring that the peer's encoded pb.KeyProof proves,
// or else ErrNoProof or ErrWrongProof.
func (s session) verify(ring netkey.Ring, encoded []byte) (proved []netkey.Key, err error) {
	var proof pb.KeyProof
	if proto.Unmarshal(encoded, &proof) != nil || len(proof.Macs) > netkey.MaxKeys {
		return nil, ErrWrongProof
	}
	if len(proof.Macs) == 0 {
		return nil, ErrNoProof
	}
	for _, key := range ring.Keys {
		owed := s.mac(key, s.role.other())
		if slices.ContainsFunc(proof.Macs, func(mac []byte) bool { return hmac.Equal(mac, owed) }) {
			proved = append(proved, key)
		}
	}
	if len(proved) == 0 {
		return nil, ErrWrongProof
	}
	return proved, nil
}

// earlyData is what travels in the payloads of Noise's own messages: the choice of
// yamux, and the proofs.
type earlyData struct {
	// prove is nil in an open overlay.
	prove func(remote peer.ID) []byte
}

func (e earlyData) extensions(remote peer.ID) *noisepb.NoiseExtensions {
	extensions := &noisepb.NoiseExtensions{StreamMuxers: []string{yamux.ID}}
	if e.prove != nil {
		extensions.ProtoReflect().SetUnknown(e.prove(remote))
	}
	return extensions
}

func proofIn(conn *secure.Conn) []byte { return conn.Extensions().ProtoReflect().GetUnknown() }

func choseYamux(conn *secure.Conn) bool {
	return slices.Contains(conn.Extensions().GetStreamMuxers(), yamux.ID)
}
