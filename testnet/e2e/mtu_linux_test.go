package e2e

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/healnode/healnode/overlay"
)

func TestDoctorNamesAPathThatDropsLargePacketsAndTheLinkThatFlaps(t *testing.T) {
	if testing.Short() {
		t.Skip("a link must fail three times")
	}
	t.Parallel()
	l := newLAN(t, "star:3")
	l.await(l.side(), exact)
	doctor := func(host int) string {
		out, _ := l.command(host, "doctor").Output()
		return string(out)
	}
	if out := doctor(0); !strings.Contains(out, "linked to host1, host2") || strings.Contains(out, "problem") {
		t.Fatalf("before the fault:\n%s", out)
	}

	l.nft(1, "add rule ip faults input ip saddr "+l.ip(0)+" meta length gt 1400 drop")
	must(t, l.command(0, "broadcast", strings.Repeat("x", 3000)).Run())
	await(t, func() error {
		if events := l.events(1); events[overlay.LinkBroken]+events[overlay.PeerDead] < 3 {
			return fmt.Errorf("host1 has logged %v", events)
		}
		return nil
	})
	var atHub string
	var both sync.WaitGroup
	both.Go(func() { atHub = doctor(0) })
	out := doctor(1)
	both.Wait()
	const narrow = ":7420: small packets get through, but large ones are lost"
	wantText(t, out, l.ip(0)+narrow, "MTU", "the link to host0 is flapping")
	wantText(t, atHub, l.ip(1)+narrow)
	if strings.Contains(atHub, l.ip(2)+narrow) || strings.Contains(atHub, "host2 is flapping") {
		t.Errorf("a sound path is blamed:\n%s", atHub)
	}
}
