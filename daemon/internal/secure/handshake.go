// Package secure speaks libp2p's Noise: the XX handshake, in which each end signs its
// static key with its identity, and then frames of ChaCha20-Poly1305.
//
// The protocol and its ciphers are those of flynn/noise and the standard library, as in
// libp2p's own package, against which the tests run. That one makes and signs a new static
// key for each connection, and works out a public key again at each use of its private
// one: ten multiplications on the curve at each end, where four will do. Handshakes are
// the largest part of a repair's work.
package secure

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/flynn/noise"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/security/noise/pb"
	"google.golang.org/protobuf/proto"
)

// ID is the name by which two hosts agree on Noise.
const ID = "/noise"

// maxHandshake bounds a message of the handshake. It fits the largest identity that libp2p takes.
const maxHandshake = 8 << 10

// Identity is what a host shows in all its handshakes. The static key only names the
// host: what keeps a connection secret, even if that key leaks later, is made afresh.
type Identity struct {
	id     peer.ID
	static *ecdh.PrivateKey
	// publicKey is the host's, and signature its word for the static key.
	publicKey, signature []byte
}

// NewIdentity makes a static key, and signs it.
func NewIdentity(key crypto.PrivKey) (_ *Identity, err error) {
	self := new(Identity)
	if self.id, err = peer.IDFromPrivateKey(key); err != nil {
		return nil, err
	}
	if self.publicKey, err = crypto.MarshalPublicKey(key.GetPublic()); err != nil {
		return nil, err
	}
	if self.static, err = ecdh.X25519().GenerateKey(rand.Reader); err != nil {
		return nil, err
	}
	self.signature, err = key.Sign(signedText(self.static.PublicKey().Bytes()))
	return self, err
}

func signedText(static []byte) []byte {
	return slices.Concat([]byte("noise-libp2p-static-key:"), static)
}

// Extensions returns what to send beside the identity. The listener speaks first, and
// so is given no remote ID.
type Extensions func(remote peer.ID) *pb.NoiseExtensions

// Dial runs the dialler's side of a handshake, with whoever answers. To give up on it,
// close conn.
func (i *Identity) Dial(conn net.Conn, extensions Extensions) (*Conn, error) {
	h := &handshake{Conn: &Conn{Conn: conn, local: i.id}, self: i, extensions: extensions, dialler: true}
	return h.run(h.sendKey, h.readIdentity, h.sendIdentity)
}

// Accept is like Dial, for the listener's side.
func (i *Identity) Accept(conn net.Conn, extensions Extensions) (*Conn, error) {
	h := &handshake{Conn: &Conn{Conn: conn, local: i.id}, self: i, extensions: extensions}
	return h.run(h.readKey, h.sendIdentity, h.readIdentity)
}

type handshake struct {
	*Conn
	self       *Identity
	extensions Extensions
	dialler    bool
	state      *noise.HandshakeState
}

func (h *handshake) run(steps ...func() error) (_ *Conn, err error) {
	h.state, err = noise.NewHandshakeState(noise.Config{
		CipherSuite:   noise.NewCipherSuite(&curve{h.self.static}, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:       noise.HandshakeXX,
		Initiator:     h.dialler,
		StaticKeypair: pairOf(h.self.static),
	})
	for ; err == nil && len(steps) > 0; steps = steps[1:] {
		err = steps[0]()
	}
	if err != nil {
		return nil, fmt.Errorf("in the Noise handshake: %w", err)
	}
	return h.Conn, nil
}

func (h *handshake) sendKey() error { return h.send(nil) }

func (h *handshake) readKey() error {
	_, err := h.receive()
	return err
}

func (h *handshake) sendIdentity() error {
	payload, err := proto.Marshal(&pb.NoiseHandshakePayload{
		IdentityKey: h.self.publicKey, IdentitySig: h.self.signature, Extensions: h.extensions(h.remote),
	})
	if err != nil {
		return err
	}
	return h.send(payload)
}

// readIdentity believes an identity only if it has signed the static key, which the
// handshake has shown the peer to hold.
func (h *handshake) readIdentity() error {
	encoded, err := h.receive()
	if err != nil {
		return err
	}
	var payload pb.NoiseHandshakePayload
	if err := proto.Unmarshal(encoded, &payload); err != nil {
		return err
	}
	key, err := crypto.UnmarshalPublicKey(payload.GetIdentityKey())
	if err != nil {
		return err
	}
	if valid, err := key.Verify(signedText(h.state.PeerStatic()), payload.GetIdentitySig()); err != nil || !valid {
		return errForged
	}
	h.remoteKey, h.theirs = key, payload.GetExtensions()
	h.remote, err = peer.IDFromPublicKey(key)
	return err
}

var errForged = errors.New("the peer's identity has not signed its key")

func (h *handshake) send(payload []byte) error {
	frame, toListener, toDialler, err := h.state.WriteMessage(make([]byte, lengthSize, 512), payload)
	if err != nil {
		return err
	}
	h.takeCiphers(toListener, toDialler)
	return h.writeFrame(frame)
}

func (h *handshake) receive() ([]byte, error) {
	length, err := h.readLength()
	if err != nil {
		return nil, err
	}
	if length > maxHandshake {
		return nil, fmt.Errorf("a message of %d bytes is over the limit of %d", length, maxHandshake)
	}
	message := make([]byte, length)
	if _, err := io.ReadFull(h.Conn.Conn, message); err != nil {
		return nil, err
	}
	payload, toListener, toDialler, err := h.state.ReadMessage(nil, message)
	h.takeCiphers(toListener, toDialler)
	return payload, err
}

// takeCiphers gets nil until the last message.
func (h *handshake) takeCiphers(toListener, toDialler *noise.CipherState) {
	if h.writer, h.reader = toListener, toDialler; !h.dialler {
		h.writer, h.reader = toDialler, toListener
	}
}

// curve is noise.DH25519 for one handshake. It holds that one's private keys as parsed,
// since parsing takes as long as using them.
type curve []*ecdh.PrivateKey

func (*curve) DHName() string { return noise.DH25519.DHName() }
func (*curve) DHLen() int     { return noise.DH25519.DHLen() }

func (c *curve) GenerateKeypair(random io.Reader) (noise.DHKey, error) {
	key, err := ecdh.X25519().GenerateKey(random)
	if err != nil {
		return noise.DHKey{}, err
	}
	*c = append(*c, key)
	return pairOf(key), nil
}

// pairOf has the public key stand for the private one, which DH then looks up.
func pairOf(key *ecdh.PrivateKey) noise.DHKey {
	return noise.DHKey{Private: key.PublicKey().Bytes(), Public: key.PublicKey().Bytes()}
}

func (c *curve) DH(ours, theirs []byte) ([]byte, error) {
	public, err := ecdh.X25519().NewPublicKey(theirs)
	if err != nil {
		return nil, err
	}
	for _, key := range *c {
		if bytes.Equal(key.PublicKey().Bytes(), ours) {
			return key.ECDH(public)
		}
	}
	return nil, errors.New("the key is not of this handshake")
}
