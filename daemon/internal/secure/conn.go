package secure

import (
	"encoding/binary"
	"io"
	"math"
	"net"
	"sync"

	"github.com/flynn/noise"
	pool "github.com/libp2p/go-buffer-pool"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/security/noise/pb"
)

// A frame is a length, and then that many bytes, of which the last are a tag.
const (
	lengthSize = 2
	tagSize    = 16
	maxPlain   = math.MaxUint16 - tagSize
)

// Conn is a connection after its handshake. An error in either direction is final there,
// since part of a frame may have passed.
type Conn struct {
	net.Conn
	local, remote peer.ID
	remoteKey     crypto.PubKey
	theirs        *pb.NoiseExtensions

	reading sync.Mutex
	reader  *noise.CipherState
	length  [lengthSize]byte
	// unread is what is left of the last frame, and lies in borrowed.
	unread, borrowed []byte
	readErr          error

	writing  sync.Mutex
	writer   *noise.CipherState
	writeErr error
}

// LocalPeer returns this end's ID.
func (c *Conn) LocalPeer() peer.ID { return c.local }

// RemotePeer returns the ID that the other end has proved.
func (c *Conn) RemotePeer() peer.ID { return c.remote }

// RemotePublicKey returns the key of that ID.
func (c *Conn) RemotePublicKey() crypto.PubKey { return c.remoteKey }

// Extensions returns what the other end sent beside its identity, which may be nil.
func (c *Conn) Extensions() *pb.NoiseExtensions { return c.theirs }

func (c *Conn) Read(p []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	for len(c.unread) == 0 && len(p) > 0 && c.readErr == nil {
		c.readErr = c.readFrame()
	}
	n := copy(p, c.unread)
	if c.unread = c.unread[n:]; len(c.unread) == 0 {
		pool.Put(c.borrowed) // so that a connection which waits holds no buffer
		c.unread, c.borrowed = nil, nil
	}
	return n, c.readErr
}

func (c *Conn) readFrame() error {
	length, err := c.readLength()
	if err != nil {
		return err
	}
	c.borrowed = pool.Get(length)
	if _, err := io.ReadFull(c.Conn, c.borrowed); err != nil {
		return err
	}
	c.unread, err = c.reader.Decrypt(c.borrowed[:0], nil, c.borrowed)
	return err
}

func (c *Conn) readLength() (int, error) {
	_, err := io.ReadFull(c.Conn, c.length[:])
	return int(binary.BigEndian.Uint16(c.length[:])), err
}

func (c *Conn) Write(p []byte) (written int, _ error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	buffer := pool.Get(lengthSize + min(len(p), maxPlain) + tagSize)
	defer pool.Put(buffer)
	for written < len(p) && c.writeErr == nil {
		plain := p[written:min(len(p), written+maxPlain)]
		if c.writeErr = c.seal(buffer, plain); c.writeErr == nil {
			written += len(plain)
		}
	}
	return written, c.writeErr
}

func (c *Conn) seal(buffer, plain []byte) error {
	frame, err := c.writer.Encrypt(buffer[:lengthSize], nil, plain)
	if err != nil {
		return err
	}
	return c.writeFrame(frame)
}

// writeFrame fills in the length, for which the frame has room at its start.
func (c *Conn) writeFrame(frame []byte) error {
	binary.BigEndian.PutUint16(frame, uint16(len(frame)-lengthSize))
	_, err := c.Conn.Write(frame)
	return err
}
