package traffictest

import (
	"bytes"
	"crypto/sha256"

	"github.com/healnode/healnode/protocol"
)

// Signer stands in for a node's key pair.
type Signer struct {
	ID protocol.ID
	// Checks counts the calls to Verify.
	Checks int
}

// Sign returns a signature that fits only this signer and text.
func (s *Signer) Sign(text []byte) []byte { return Sign(s.ID, text) }

// Verify reports whether signer signed text.
func (s *Signer) Verify(signer protocol.ID, text, signature []byte) bool {
	s.Checks++
	return bytes.Equal(Sign(signer, text), signature)
}

// Sign signs as any node.
func Sign(id protocol.ID, text []byte) []byte {
	sum := sha256.Sum256(append([]byte(id), text...))
	return sum[:]
}
