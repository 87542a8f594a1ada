package transport

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"io"
	"net"
	"slices"

	"github.com/davidlazar/go-crypto/salsa20"
	pool "github.com/libp2p/go-buffer-pool"

	"github.com/healnode/healnode/daemon/internal/netkey"
)

// role is the part that a host plays in a handshake.
type role string

const (
	dialler  role = "dialler"
	listener role = "listener"
)

func (r role) other() role {
	if r == dialler {
		return listener
	}
	return dialler
}

const (
	nonceSize = 24
	markSize  = 4
	// randomSize is what two marks leave of a nonce.
	randomSize = nonceSize - 2*markSize
)

// nonce opens each direction of a connection. To other libp2p programs it is
// random. Ours ends in two marks, which only a key's holders can recognise: the
// role of its writer, and the key that its writer last dropped.
type nonce [nonceSize]byte

func newNonce(ring netkey.Ring, writer role) (n nonce) {
	_, _ = rand.Read(n[:]) // it never fails
	copy(n[randomSize:], n.mark(ring.Primary(), string(writer)))
	if ring.Tombstone != (netkey.Key{}) {
		copy(n[randomSize+markSize:], n.mark(ring.Tombstone, "dropped"))
	}
	return n
}

func (n nonce) mark(key netkey.Key, meaning string) []byte {
	return key.MAC("nonce", []byte(meaning), n[:randomSize])[:markSize]
}

func (n nonce) madeBy(key netkey.Key, writer role) bool {
	return hmac.Equal(n[randomSize:][:markSize], n.mark(key, string(writer)))
}

// dropped reports that the nonce's writer once used the key, and no longer does.
func (n nonce) dropped(key netkey.Key) bool {
	return hmac.Equal(n[randomSize+markSize:], n.mark(key.Tombstone(), "dropped"))
}

func (n nonce) keystream(key netkey.Key) cipher.Stream {
	return salsa20.New((*[netkey.Size]byte)(key.Bytes()), n[:])
}

// cipherConn is libp2p's private network layer (pnet): each direction is a nonce,
// and then XSalsa20. Unlike libp2p's own, it reads under any key of a ring.
//
// It authenticates nothing. It hides what runs on a port, and the proof inside
// Noise decides who gets in.
type cipherConn struct {
	net.Conn
	role role
	ring netkey.Ring

	ours   nonce
	writer cipher.Stream

	// These are set by the first Read.
	theirs   nonce
	theirKey netkey.Key
	reader   cipher.Stream
	unread   string
}

func newCipherConn(conn net.Conn, ring netkey.Ring, r role) (*cipherConn, error) {
	c := &cipherConn{Conn: conn, role: r, ring: ring, ours: newNonce(ring, r)}
	c.writer = c.ours.keystream(ring.Primary())
	_, err := conn.Write(c.ours[:])
	return c, err
}

func (c *cipherConn) Write(p []byte) (int, error) {
	out := pool.Get(len(p))
	defer pool.Put(out)
	c.writer.XORKeyStream(out, p)
	return c.Conn.Write(out)
}

func (c *cipherConn) Read(p []byte) (int, error) {
	if c.reader == nil {
		if err := c.findKey(); err != nil {
			return 0, err
		}
	}
	if c.unread != "" {
		n := copy(p, c.unread)
		c.unread = c.unread[n:]
		return n, nil
	}
	n, err := c.Conn.Read(p)
	c.reader.XORKeyStream(p[:n], p[:n])
	return n, err
}

// findKey tries each key on the peer's first line, which is always the greeting.
func (c *cipherConn) findKey() error {
	var opening [nonceSize + len(greeting)]byte
	if _, err := io.ReadFull(c.Conn, opening[:]); err != nil {
		return err
	}
	c.theirs = nonce(opening[:nonceSize])
	for _, key := range c.ring.Keys {
		var line [len(greeting)]byte
		reader := c.theirs.keystream(key)
		if reader.XORKeyStream(line[:], opening[nonceSize:]); string(line[:]) != greeting {
			continue
		}
		// What this or any other member wrote in our role is being played back, by
		// someone who need not hold the key.
		if c.theirs.madeBy(key, c.role) {
			return errOwnNonce
		}
		c.theirKey, c.reader, c.unread = key, reader, greeting
		if c.theirs.dropped(c.ring.Primary()) {
			return errPrimaryDropped
		}
		return nil
	}
	if slices.ContainsFunc(c.ring.Keys, c.theirs.dropped) {
		return ErrKeyDropped
	}
	return errOtherKey
}
