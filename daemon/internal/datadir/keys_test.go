package datadir

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/protocol"
)

// keysOfVersion1 must open whole in every later release.
const keysOfVersion1 = `{
  "version": 1,
  "keys": [
    {"secret": "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE="},
    {"secret": "AgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgI=", "rotated": true, "excluded": ["z"]}
  ],
  "target": "06346cb8f9f4f8c0", "contested": true, "round": 7, "coordinator": "x",
  "retired": [{"fingerprint": "0123456789abcdef", "exposed": true}],
  "tombstone": "AwMDAwMDAwMDAwMDAwMDAwMDAwMDAwMDAwMDAwMDAwM=",
  "files": ["0123456789abcdef"]
}`

func loadKeysFrom(t *testing.T, content string) (rotation.State, error) {
	path := t.TempDir()
	if err := os.WriteFile(filepath.Join(path, KeysFile), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadKeys(path)
}

func TestKeysOfVersion1OpenWholeAndSaveWhole(t *testing.T) {
	key := func(fill byte) netkey.Key {
		k, _ := netkey.FromBytes(bytes.Repeat([]byte{fill}, netkey.Size))
		return k
	}
	want := rotation.State{
		Keys:   []rotation.Held{{Key: key(1)}, {Key: key(2), Rotated: true, Excluded: []protocol.ID{"z"}}},
		Target: "06346cb8f9f4f8c0", Contested: true, Ballot: rotation.Ballot{Round: 7, Coordinator: "x"}, Tombstone: key(3),
		Retired: []rotation.Retired{{Key: "0123456789abcdef", Exposed: true}}, Files: []netkey.Fingerprint{"0123456789abcdef"},
	}
	if got, err := loadKeysFrom(t, keysOfVersion1); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, and error %v", got, err)
	}
	d := &Dir{path: t.TempDir()}
	if err := d.SaveKeys(want); err != nil {
		t.Fatal(err)
	}
	if got, err := LoadKeys(d.path); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("after a save, got %+v, and error %v", got, err)
	}
}

func TestBadKeysAreRefusedAndNeverQuoted(t *testing.T) {
	for content, want := range map[string]string{
		keysOfVersion1[:100]:                                               "is damaged",
		strings.Replace(keysOfVersion1, "AQE=", "", 1):                     "is damaged",
		strings.Replace(keysOfVersion1, "06346cb8f9f4f8c0", "unknown", 1):  "is damaged",
		strings.Replace(keysOfVersion1, `"version": 1`, `"version": 2`, 1): "upgrade healnode",
		`{"version": 1}`: "is damaged",
	} {
		if _, err := loadKeysFrom(t, content); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "AQEB") {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}
