package kernel

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"strings"

	"golang.org/x/sys/unix"
)

// Cable joins two new namespaces, which have no route to anywhere else.
type Cable struct{ Ends [2]*Site }

// NewCable needs the right to make namespaces, and the programs ip and nft.
func NewCable() (*Cable, error) {
	c := &Cable{[2]*Site{NewSite(), NewSite()}}
	if err := c.lay(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cable) lay() error {
	var far int
	for i, end := range c.Ends {
		end.IP = fmt.Sprint("10.74.21.", i+1)
		err := end.do(func() error {
			if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
				return fmt.Errorf("cannot make a network namespace: %w", err)
			}
			far = unix.Gettid()
			return RaiseLoopback()
		})
		if err != nil {
			return err
		}
	}
	if err := c.Ends[0].run(fmt.Sprint("ip link add cable type veth peer name cable netns ", far)); err != nil {
		return err
	}
	for _, end := range c.Ends {
		err := end.run("ip address add "+end.IP+"/24 dev cable", "ip link set cable up",
			"nft add table ip cable ; add chain ip cable input { type filter hook input priority 0 ; }")
		if err != nil {
			return err
		}
	}
	return nil
}

// Cut drops packets as they arrive, so that the sender learns nothing.
func (c *Cable) Cut() error { return errors.Join(c.CutInbound(0), c.CutInbound(1)) }

// CutInbound is Cut for the packets that arrive at one end.
func (c *Cable) CutInbound(end int) error {
	return c.Ends[end].run("nft add rule ip cable input iif cable drop")
}

// Mend undoes the cuts.
func (c *Cable) Mend() error {
	const flush = "nft flush chain ip cable input"
	return errors.Join(c.Ends[0].run(flush), c.Ends[1].run(flush))
}

// Close must come after the end of the processes at both ends.
func (c *Cable) Close() {
	c.Ends[0].Close()
	c.Ends[1].Close()
}

func (s *Site) run(commands ...string) error {
	return s.do(func() error {
		for _, command := range commands {
			words := strings.Fields(command)
			if out, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
				return fmt.Errorf("%s: %w %s", command, err, bytes.TrimSpace(out))
			}
		}
		return nil
	})
}
