package world

import (
	"bytes"
	"hash/crc32"

	"github.com/healnode/healnode/protocol"
)

// A signer stands in for a key pair, at a fraction of the cost. Its signatures
// fit one signer and one text, which is all that the protocol asks of them.
type signer protocol.ID

func (s signer) Sign(text []byte) []byte {
	hash := crc32.NewIEEE()
	hash.Write([]byte(s))
	hash.Write(text)
	return hash.Sum(nil)
}

func (signer) Verify(id protocol.ID, text, signature []byte) bool {
	return bytes.Equal(signer(id).Sign(text), signature)
}
