package doctor

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func TestALinkFlapsIfItHasLatelyFailedThreeTimes(t *testing.T) {
	broken, silent := overlay.Event{Type: overlay.LinkBroken}, overlay.Event{Type: overlay.PeerDead, Cause: overlay.CauseSilence}
	for name, c := range map[string]struct {
		event      overlay.Event
		minutesAgo []time.Duration
		level      Level
		text       string
	}{
		"broken":        {broken, []time.Duration{2, 1, 0}, Problem, "the link to b is flapping: it has failed 3 times in 2m0s"},
		"silent":        {silent, []time.Duration{0, 0, 0}, Problem, "MTU"},
		"crashing":      {overlay.Event{Type: overlay.PeerDead, Cause: overlay.CauseCrash}, []time.Duration{0, 0, 0}, Problem, "keeps stopping"},
		"calm again":    {broken, []time.Duration{7, 6, 5}, Warning, "last 5m0s ago"},
		"twice":         {event: broken, minutesAgo: []time.Duration{1, 0}},
		"far apart":     {event: broken, minutesAgo: []time.Duration{11, 1, 0}},
		"left politely": {event: overlay.Event{Type: overlay.PeerLeft}, minutesAgo: []time.Duration{0, 0, 0}},
	} {
		synctest.Test(t, func(t *testing.T) {
			var e exam
			c.event.Peer, c.event.Name = "id", "b"
			e.History.Note(time.Now(), overlay.Event{Type: overlay.LinkBroken, Peer: "another"})
			for _, ago := range c.minutesAgo {
				e.History.Note(time.Now().Add(-ago*time.Minute), c.event)
			}
			e.checkFlapping(t.Context())
			if got := append(e.findings, Finding{})[0]; len(e.findings) > 1 || got.Level != c.level || !strings.Contains(got.Text, c.text) {
				t.Errorf("%s: got %v", name, e.findings)
			}
		})
	}
}

func TestHistoryIsBounded(t *testing.T) {
	var h History
	for i := range 3 * maxLosses {
		h.Note(time.Now(), overlay.Event{Type: overlay.PeerDead, Peer: protocol.ID(strconv.Itoa(i))})
		h.Note(time.Now(), overlay.Event{Type: overlay.PeerRefused, Peer: protocol.ID(strconv.Itoa(i))})
	}
	if len(h.losses) != maxLosses || len(h.refused) != maxRefusals {
		t.Errorf("it holds %d losses and %d refusals", len(h.losses), len(h.refused))
	}
}

func TestOnlyARunningNodeIsJudgedByItsState(t *testing.T) {
	identity, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		t.Fatal(err)
	}
	host, err := transport.New(transport.Options{Identity: identity, Resolver: new(loopback.Resolver), Grace: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer host.Close()
	s := Subject{Prober: probe.Prober{Host: host}, ExposedSecrets: []string{"a secret", "a secret"}, SaveFailing: true}
	for _, want := range []string{"[secrets]", "[secrets state advertise links]"} {
		if got := fmt.Sprint(lists.Map(Examine(t.Context(), s), func(f Finding) string { return f.Check })); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		s.Status.ID = "running"
	}
}
