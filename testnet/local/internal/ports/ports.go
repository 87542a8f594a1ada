// Package ports finds loopback ports that a daemon can keep across restarts.
//
// Port 0 would not do: while the daemon is dead, the kernel may give its port to
// any outgoing connection. So ports come in blocks from outside the ephemeral
// range. The kernel arbitrates between testnets that start together: a block is
// claimed by listening on its first port, and is free only if all its ports are.
package ports

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
)

// Size is the number of ports in a block. The first is not for use.
const Size = 128

// lowest keeps clear of the ports that services are usually given.
const lowest = 80 * Size

// Block is a claim on the ports above First and below First+Size. Once it is
// released, the block stays taken for as long as any of those is listened on.
type Block struct {
	First int
	guard net.Listener
}

// Claim returns a free block, picked at random so that one whose daemons are
// all dead for the moment is seldom taken from them.
func Claim() (Block, error) {
	firsts := candidates(ephemeral())
	rand.Shuffle(len(firsts), func(i, j int) { firsts[i], firsts[j] = firsts[j], firsts[i] })
	return claimAmong(firsts)
}

// Release gives up the claim.
func (b Block) Release() { _ = b.guard.Close() }

func claimAmong(firsts []int) (Block, error) {
	err := errors.New("there are none to try")
	for _, first := range firsts {
		var block Block
		if block, err = claim(first); err == nil {
			return block, nil
		}
	}
	return Block{}, fmt.Errorf("found no %d free ports in a row on 127.0.0.1 (%w); take another testnet down", Size, err)
}

func claim(first int) (Block, error) {
	guard, err := listen(first)
	if err != nil {
		return Block{}, err
	}
	block := Block{first, guard}
	for port := first + 1; port < first+Size; port++ {
		probe, err := listen(port)
		if err != nil {
			block.Release()
			return Block{}, err
		}
		_ = probe.Close()
	}
	return block, nil
}

func listen(port int) (net.Listener, error) {
	return net.Listen("tcp4", fmt.Sprintf("127.0.0.1:%d", port))
}

// candidates returns the first port of each block outside low to high, or of
// every block on a host whose ephemeral range leaves none.
func candidates(low, high int) []int {
	var outside, all []int
	for first := lowest; first+Size <= 1<<16; first += Size {
		all = append(all, first)
		if first+Size <= low || first > high {
			outside = append(outside, first)
		}
	}
	if len(outside) == 0 {
		return all
	}
	return outside
}

// ephemeral returns the range from which the kernel picks ports. The fallback
// covers the defaults of Linux, macOS and Windows.
func ephemeral() (low, high int) {
	text, _ := os.ReadFile("/proc/sys/net/ipv4/ip_local_port_range")
	if _, err := fmt.Sscan(string(text), &low, &high); err != nil {
		return 32768, 65535
	}
	return low, high
}
