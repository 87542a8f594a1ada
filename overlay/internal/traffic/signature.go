package traffic

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/healnode/healnode/protocol"
)

// A digest covers an entry and its signature. Each entry is signed with the
// digest of the one before, so the last signature of a run vouches for all of
// it, and under load a message costs a hash and not a signature check.
type digest [sha256.Size]byte

func digestOf(text, signature []byte) digest {
	// With the length, no byte can pass from the signature to the data.
	return sha256.Sum256(binary.BigEndian.AppendUint32(append(text, signature...), uint32(len(signature))))
}

// verify returns, for each entry of r, the digest of the one before. It returns
// nil if any is forged.
func (e *Engine) verify(r run) []digest {
	previous := make([]digest, len(r.entries))
	previous[0] = r.previous
	var text []byte
	for i, en := range r.entries {
		text = en.signedText(text, r.origin, r.start+uint64(i), previous[i])
		if i+1 < len(previous) {
			previous[i+1] = digestOf(text, en.signature)
		} else if !e.Signer.Verify(r.origin.id, text, en.signature) {
			return nil
		}
	}
	return previous
}

// signedText returns what an origin signs, in spare if that has room. Each part is
// preceded by its length, and purpose keeps a signature from being of use for
// anything else.
func signedText(spare []byte, purpose string, t ticket, detail []byte, topic string, data []byte) []byte {
	text := slices.Grow(spare[:0], 256+len(topic)+len(data))
	text = appendPart(text, purpose)
	text = appendPart(text, t.origin.id)
	text = appendPart(text, detail)
	text = appendPart(text, topic)
	text = binary.BigEndian.AppendUint64(text, t.origin.boot)
	text = binary.BigEndian.AppendUint64(text, t.number)
	return append(text, data...)
}

func appendPart[Part ~string | []byte](text []byte, part Part) []byte {
	return append(binary.AppendUvarint(text, uint64(len(part))), part...)
}

func (en *entry) signedText(spare []byte, o origin, number uint64, previous digest) []byte {
	ends := append(make([]byte, 0, 2+len(previous)), "--"...)
	if en.opens {
		ends[0] = '('
	}
	if en.closes {
		ends[1] = ')'
	}
	return signedText(spare, "healnode broadcast 1", ticket{o, number}, append(ends, previous[:]...), en.topic, en.data)
}

func parcelText(t ticket, target protocol.ID, topic string, data []byte) []byte {
	return signedText(nil, "healnode send 1", t, []byte(target), topic, data)
}
