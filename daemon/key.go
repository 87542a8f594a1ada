package daemon

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/libp2p/go-libp2p/core/pnet"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/protocol"
)

const (
	keyHeader = "/key/swarm/psk/1.0.0/"
	keySize   = 32
)

// Identity returns the peer ID of the node that has this data directory, and
// makes both if there are none yet.
func Identity(dataDir string) (protocol.ID, error) { return datadir.Identity(dataDir) }

// readKey returns the network key, or nil for an empty path.
func readKey(path string) (pnet.PSK, error) {
	if path == "" {
		return nil, nil
	}
	const fix = `copy the overlay's key there, or make a new one with "healnode keygen"`
	data, err := readSecret("--key-file", path, fix)
	if err != nil {
		return nil, err
	}
	key, err := decodeKey(data)
	if err != nil {
		return nil, fmt.Errorf("--key-file %s holds no network key: %w; %s", path, err, fix)
	}
	return key, nil
}

// decodeKey stands in for pnet.DecodeV1PSK, which takes no byte-order mark,
// ignores surplus digits, and quotes the file, a secret, in its errors.
func decodeKey(data []byte) (pnet.PSK, error) {
	if key, ok := bytes.CutPrefix(data, []byte(keyHeader+"\n/bin/\n")); ok && len(key) >= keySize {
		return key[:keySize], nil
	}
	words := secretWords(data)
	if len(words) < 3 || words[0] != keyHeader {
		return nil, fmt.Errorf("it must have three lines, of which the first is %s", keyHeader)
	}
	decode, ok := map[string]func(string) ([]byte, error){
		"/base16/": hex.DecodeString,
		"/base64/": base64.StdEncoding.DecodeString,
	}[words[1]]
	if !ok {
		return nil, errors.New("its second line must be /base16/ or /base64/")
	}
	key, err := decode(strings.Join(words[2:], ""))
	if err != nil || len(key) != keySize {
		return nil, fmt.Errorf("its third line must be the last, and encode %d bytes", keySize)
	}
	return key, nil
}
