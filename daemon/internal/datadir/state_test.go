package datadir

import (
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/healnode/healnode/daemon/internal/discovery"
	"github.com/healnode/healnode/overlay"
)

const (
	goldenID = "12D3KooWHbpgVvVBHozQpJeWzydUQQnpcXTyAYxhWbk8X8RUC3Zo"
	db1      = "12D3KooWEtoGYjL9X3e2y6p8t96FrTQwEpqBimQS1nc6LebZSYho"
	db2      = "12D3KooWM4HBukRnoDDfPPr81ReooaaFU3RiteCp4jGorPgFQ96K"
)

var goldenState = State{
	Overlay: overlay.State{Incarnation: 7, Forgotten: 2, Edges: []overlay.SavedEdge{
		{Peer: db1, Name: "db-1", Addrs: []string{"/ip4/127.0.0.1/tcp/7430"}, DeadFor: 90 * time.Second},
		{Peer: db2, Name: "Zürich", Addrs: []string{"/dns/db-2.test/tcp/7420", "/ip6/::1/tcp/7440"}},
	}},
	Known: []discovery.Peer{{ID: db1, Addrs: []string{"/ip4/127.0.0.1/tcp/7430"}}},
}

func goldenFile(t testing.TB) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/state-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Every later release must go on reading this file.
func TestVersion1IsRead(t *testing.T) {
	state, err := decodeState(goldenFile(t), goldenID)
	if diff := cmp.Diff(goldenState, state); err != nil || diff != "" {
		t.Errorf("error %v, difference:\n%s", err, diff)
	}
}

func TestVersion1IsWritten(t *testing.T) {
	data, err := encodeState(goldenState, goldenID)
	if diff := cmp.Diff(string(goldenFile(t)), string(data)); err != nil || diff != "" {
		t.Errorf("error %v, difference:\n%s", err, diff)
	}
}

func FuzzState(f *testing.F) {
	f.Add(goldenFile(f))
	f.Add([]byte(`{"version":1,"id":"` + goldenID + `","incarnation":1,"base_edges":[{"id":"x","addrs":[]}]}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		state, err := decodeState(data, goldenID)
		if err != nil {
			return
		}
		if data, err = encodeState(state, goldenID); err != nil {
			t.Fatal(err)
		}
		again, err := decodeState(data, goldenID)
		if diff := cmp.Diff(state, again, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Errorf("what was read does not survive saving: error %v, difference:\n%s", err, diff)
		}
	})
}
