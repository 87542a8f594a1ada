package e2e

import (
	"testing"

	"github.com/healnode/healnode/overlay"
)

func (h *hosts) startTriangle(flags ...string) {
	h.start(0, flags...)
	h.start(1, append(flags, "--peer", h.ip(0))...)
	h.start(2, append(flags, "--peer", h.ip(0), "--peer", h.ip(1))...)
	for host := range 3 {
		h.awaitStatus(host, linksAre(overlay.Up, overlay.Up))
	}
}

func TestAFirewallThatRejectsOnlyBreaksALink(t *testing.T) {
	for name, verdict := range map[string]string{"reset": "reject with tcp reset", "icmp": "reject"} {
		t.Run(name, func(t *testing.T) {
			h := newHosts(t, 3)
			h.startTriangle("--relay=false")
			h.nft(1, "add rule ip faults input ip saddr "+h.ip(0)+" meta l4proto tcp "+verdict)
			h.awaitStatus(0, linksAre(overlay.Up, overlay.Broken))
			h.awaitStatus(1, linksAre(overlay.Up, overlay.Broken))
			wantText(t, h.doctor(), "the link to host1 is broken", "firewall")
			h.mend()
			h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
			for host := range 3 {
				if seen := h.events(host); seen[overlay.PeerDead] > 0 {
					t.Errorf("%s logged %v", h.name(host), seen)
				}
			}
		})
	}
}

// The only witness is out of reach, so a verdict that needed it would take the hour
// that it is given to answer.
func TestACrashOnAnotherHostNeedsNoWitness(t *testing.T) {
	h := newHosts(t, 3)
	// A process that dies with a heartbeat unread resets its connection instead.
	quiet := []string{"--heartbeat", "10m", "--silence", "1h"}
	h.start(0, quiet...)
	h.start(1, append(quiet, "--peer", h.ip(0), "--witness-timeout", "1h", "--dial-timeout", "1h")...)
	h.awaitLog(0, "link-up")
	h.start(2, append(quiet, "--peer", h.ip(0))...)
	h.awaitStatus(2, linksAre(overlay.Up))
	h.awaitStatus(0, linksAre(overlay.Up, overlay.Up))
	h.drop(1, 2)
	h.drop(2, 1)
	must(t, h.processes[0].Kill())
	h.awaitLog(1, `"msg":"peer-dead"`)
}
