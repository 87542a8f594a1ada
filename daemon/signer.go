package daemon

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/protocol"
)

// maxKnownKeys bounds the keys kept decoded.
const maxKnownKeys = 4096

// signer signs with the node's identity. An Ed25519 peer ID contains its public
// key, so checking needs no lookup. Only the loop uses it.
type signer struct {
	identity crypto.PrivKey
	keys     map[protocol.ID]crypto.PubKey
}

func newSigner(identity crypto.PrivKey) *signer {
	return &signer{identity: identity, keys: map[protocol.ID]crypto.PubKey{}}
}

func (s *signer) Sign(text []byte) []byte {
	signature, err := s.identity.Sign(text)
	if err != nil {
		panic(fmt.Sprintf("daemon: an Ed25519 key failed to sign: %v", err))
	}
	return signature
}

func (s *signer) Verify(id protocol.ID, text, signature []byte) bool {
	key, known := s.keys[id]
	if !known {
		decoded, err := peer.Decode(string(id))
		if err != nil {
			return false
		}
		if key, err = decoded.ExtractPublicKey(); err != nil {
			return false
		}
		if len(s.keys) == maxKnownKeys {
			clear(s.keys)
		}
		s.keys[id] = key
	}
	valid, err := key.Verify(text, signature)
	return valid && err == nil
}
