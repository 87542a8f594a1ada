package frame

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/healnode/healnode/protocol"
)

// Signer signs as this node, and checks what others have signed.
type Signer interface {
	Sign(text []byte) []byte
	Verify(signer protocol.ID, text, signature []byte) bool
}

// A Digest covers an entry and its signature. Each entry is signed with the
// digest of the one before, so the last signature of a run vouches for all of
// it, and under load a message costs a hash and not a signature check.
type Digest [sha256.Size]byte

// DigestOf returns the digest of an entry, given its signed text.
func DigestOf(text, signature []byte) Digest {
	// With the length, no byte can pass from the signature to the data.
	return sha256.Sum256(binary.BigEndian.AppendUint32(append(text, signature...), uint32(len(signature))))
}

// Verify returns, for each entry of r, the digest of the one before. It returns
// nil if any is forged.
func (r Run) Verify(signer Signer) []Digest {
	previous := make([]Digest, len(r.Entries))
	previous[0] = r.Previous
	var text []byte
	for i, en := range r.Entries {
		text = en.SignedText(text, r.Origin, r.Start+uint64(i), previous[i])
		if i+1 < len(previous) {
			previous[i+1] = DigestOf(text, en.Signature)
		} else if !signer.Verify(r.Origin.ID, text, en.Signature) {
			return nil
		}
	}
	return previous
}

// SignedText returns what the origin of an entry signs, in spare if that has room.
func (en *Entry) SignedText(spare []byte, o Origin, number uint64, previous Digest) []byte {
	ends := append(make([]byte, 0, 2+len(previous)), "--"...)
	if en.Opens {
		ends[0] = '('
	}
	if en.Closes {
		ends[1] = ')'
	}
	return signedText(spare, "healnode broadcast 1", Ticket{o, number}, append(ends, previous[:]...), en.Topic, en.Data)
}

// SendText returns what the origin of a send signs.
func SendText(t Ticket, target protocol.ID, topic string, data []byte) []byte {
	return signedText(nil, "healnode send 1", t, []byte(target), topic, data)
}

// InternalText returns what the origin of an internal message signs. It holds a hash of the
// data, which is quicker to sign than the data.
func InternalText(t Ticket, target protocol.ID, data []byte) []byte {
	sum := sha256.Sum256(data)
	return signedText(nil, "healnode internal 1", t, []byte(target), "", sum[:])
}

// signedText precedes each part by its length. purpose keeps a signature from being
// of use for anything else.
func signedText(spare []byte, purpose string, t Ticket, detail []byte, topic string, data []byte) []byte {
	text := slices.Grow(spare[:0], 256+len(topic)+len(data))
	text = appendPart(text, purpose)
	text = appendPart(text, t.Origin.ID)
	text = appendPart(text, detail)
	text = appendPart(text, topic)
	text = binary.BigEndian.AppendUint64(text, t.Origin.Boot)
	text = binary.BigEndian.AppendUint64(text, t.Number)
	return append(text, data...)
}

func appendPart[Part ~string | []byte](text []byte, part Part) []byte {
	return append(binary.AppendUvarint(text, uint64(len(part))), part...)
}
