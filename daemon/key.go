package daemon

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	keyHeader = "/key/swarm/psk/1.0.0/"
	keySize   = netkey.Size
)

// Identity returns the peer ID of the node that has this data directory, and
// makes both if there are none yet.
func Identity(dataDir string) (protocol.ID, error) { return datadir.Identity(dataDir) }

// readKey returns the network key in a file. Errors call the file by flag.
func readKey(flag, path string) (netkey.Key, error) {
	const fix = `copy the overlay's key there, or make a new one with "healnode keygen"`
	data, err := readSecret(flag, path, fix)
	if err != nil {
		return netkey.Key{}, err
	}
	secret, err := decodeKey(data)
	if err != nil {
		return netkey.Key{}, fmt.Errorf("%s %s holds no network key: %w; %s", flag, path, err, fix)
	}
	return netkey.FromBytes(secret)
}

// keyFiles is what the settings say of the network key.
type keyFiles struct {
	// keys is empty in an open overlay.
	keys   []netkey.Key
	strict bool
}

func (c Config) readKeyFiles() (files keyFiles, err error) {
	switch {
	case c.KeyFile == "" && c.SecondKeyFile != "":
		return files, errors.New("--second-key-file needs a first; give --key-file")
	case c.KeyFile == "" && c.StrictKey:
		return files, errors.New("--strict-key demands proof of a network key, and there is none; give --key-file")
	}
	for _, file := range [][2]string{{"--key-file", c.KeyFile}, {"--second-key-file", c.SecondKeyFile}} {
		if file[1] != "" {
			key, err := readKey(file[0], file[1])
			if err != nil {
				return files, err
			}
			files.keys = append(files.keys, key)
		}
	}
	files.strict = c.StrictKey
	return files, nil
}

func (f keyFiles) ring() netkey.Ring { return netkey.NewRing(f.strict, f.keys...) }

// storedKeys returns the keys that a node with this plan would start with. It is for
// those who only look, and may lack the right to read the data directory.
func (p plan) storedKeys() rotation.State {
	if len(p.keyFiles.keys) == 0 {
		return rotation.State{}
	}
	stored, _ := datadir.LoadKeys(p.DataDir) // a start reports the error
	return stored.WithFiles(p.keyFiles.keys)
}

// keepKeys puts the node's keys into effect, and lets other members rotate them.
func (n *Node) keepKeys(p plan) error {
	if len(p.keyFiles.keys) == 0 {
		return nil
	}
	stored, err := datadir.LoadKeys(p.DataDir)
	if err != nil {
		return err
	}
	keeper := rotation.NewKeeper(stored, n.dir, n.host, n.log)
	n.keys = &keyService{
		Remote: rotation.Remote{Host: n.host, Keeper: keeper, DialTimeout: n.timing.Dial}, turn: make(chan struct{}, 1),
	}
	n.host.SetStreamHandler(protocol.KeysStream, n.keys.Serve)
	n.tasks.Go(func() {
		<-n.ctx.Done()
		keeper.Close()
	})
	return keeper.SetFiles(n.ctx, p.keyFiles.keys, p.keyFiles.strict)
}

func (n *Node) catchUp(current netkey.Key) { n.keys.Keeper.CatchUp(current) }

// SetKeyFiles reads the KeyFile and SecondKeyFile of cfg again, and applies them and
// its StrictKey. Connections that the new keys do not admit are closed, and the
// others stay. Only a restart can give a node its first key, or take its last.
func (n *Node) SetKeyFiles(ctx context.Context, cfg Config) error {
	files, err := cfg.readKeyFiles()
	switch {
	case err != nil:
		return invalidError{err}
	case (n.keys == nil) != (len(files.keys) == 0):
		return invalidError{errors.New("--key-file can be added or taken away only at a restart")}
	case n.keys == nil:
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, n.timing.Dial)
	defer cancel()
	return n.keys.Keeper.SetFiles(ctx, files.keys, files.strict)
}

// markUnproved sets what the overlay cannot know of its links.
func (n *Node) markUnproved(links []overlay.LinkStatus) {
	unproved := n.host.Unproved()
	for i := range links {
		links[i].Unproved = unproved[links[i].ID]
	}
}

// decodeKey stands in for pnet.DecodeV1PSK, which takes no byte-order mark,
// ignores surplus digits, and quotes the file, a secret, in its errors.
func decodeKey(data []byte) ([]byte, error) {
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
