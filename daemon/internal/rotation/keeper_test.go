package rotation

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// node is a Store and a Transport.
type node struct {
	diskErr error
	saved   State
	ring    netkey.Ring
}

func (n *node) SetKeys(ring netkey.Ring)  { n.ring = ring }
func (n *node) ProveKeys(context.Context) {}

func (n *node) SaveKeys(s State) error {
	if n.diskErr == nil {
		n.saved = s
	}
	return n.diskErr
}

func TestAKeyTakesEffectOnlyOnceItIsStored(t *testing.T) {
	n := &node{diskErr: errors.New("disk full")}
	k := NewKeeper(State{}, n, n, slog.New(slog.DiscardHandler))
	if err := k.SetFiles(t.Context(), keys("a"), false); err != nil {
		t.Fatal(err)
	}
	request := Request{Phase: Install, Ballot: Ballot{1, "x"}, Key: key('b')}
	if report, _ := k.Handle(t.Context(), request); !strings.Contains(report.Refusal, "disk full") || n.ring.Has(key('b')) {
		t.Errorf("the refusal is %q, and the ring %v", report.Refusal, n.ring.Keys)
	}

	n.diskErr = nil
	if report, _ := k.Handle(t.Context(), request); report.Refusal != "" || letters(n.saved) != "ab" || !slices.Equal(n.ring.Keys, keys("ab")) {
		t.Errorf("the refusal is %q, and the ring %v", report.Refusal, n.ring.Keys)
	}

	k.Close()
	request.Phase = Use
	if _, err := k.Handle(t.Context(), request); err == nil || letters(n.saved) != "ab" {
		t.Errorf("a closed keeper stored %q, with error %v", letters(n.saved), err)
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	secret := key('a').Bytes()
	for name, m := range map[string]*pb.KeyRequest{
		"unknown phase":     {Phase: 4, Key: secret},
		"negative phase":    {Phase: -1, Key: secret},
		"short key":         {Phase: 1, Key: secret[1:]},
		"round too high":    {Phase: 1, Key: secret, Round: protocol.MaxCounter},
		"too many excluded": {Phase: 1, Key: secret, Excluded: slices.Repeat([]string{"z"}, MaxExcluded+1)},
	} {
		if _, err := requestFromProto(m, "x"); err == nil {
			t.Errorf("%s: it was taken", name)
		}
	}
	if _, err := reportFromProto(&pb.KeyReport{}); err == nil {
		t.Error("a report of no key was taken")
	}
}
