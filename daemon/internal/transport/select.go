package transport

import (
	"errors"
	"io"
	"net"

	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/secure"
)

// The lines of multistream-select with which two hosts agree on Noise.
const (
	greeting  = "\x13/multistream/1.0.0\n"
	noiseLine = "\x07/noise\n"
	refusal   = "\x03na\n"
	// agreement is what a dialler sends to ask for Noise, and what it gets back.
	agreement = greeting + noiseLine
)

// maxProposals is how many protocols a dialler may propose. A stock libp2p host
// needs at most three: simultaneous open, TLS and Noise. Each answer is known
// text, and so shows some of the keystream to whoever asks.
const maxProposals = 3

var errNoAgreement = errors.New("the peer did not agree to Noise")

// awaitNoise is the listener's side of the selection.
func awaitNoise(conn net.Conn) error {
	if _, err := io.WriteString(conn, greeting); err != nil {
		return err
	}
	if err := expect(conn, greeting); err != nil {
		return err
	}
	for range maxProposals {
		proposal, err := multistream.ReadNextToken[string](conn)
		if err != nil {
			return err
		}
		if proposal == secure.ID {
			_, err = io.WriteString(conn, noiseLine)
			return err
		}
		if _, err := io.WriteString(conn, refusal); err != nil {
			return err
		}
	}
	return errNoAgreement
}

// presumeNoise is the dialler's side. It saves a round trip by not waiting for
// the answer, which the connection that it returns checks at its first Read.
func presumeNoise(conn net.Conn) (net.Conn, error) {
	_, err := io.WriteString(conn, agreement)
	return &presumption{Conn: conn}, err
}

type presumption struct {
	net.Conn
	confirmed bool
}

func (p *presumption) Read(b []byte) (int, error) {
	if !p.confirmed {
		if err := expect(p.Conn, agreement); err != nil {
			return 0, err
		}
		p.confirmed = true
	}
	return p.Conn.Read(b)
}

// expect reads byte by byte, since another answer may be shorter than text.
func expect(r io.Reader, text string) error {
	got := make([]byte, 1)
	for i := range len(text) {
		if _, err := io.ReadFull(r, got); err != nil {
			return err
		}
		if got[0] != text[i] {
			return errNoAgreement
		}
	}
	return nil
}
