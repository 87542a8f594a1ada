package ports

import (
	"sync"
	"testing"
)

func TestBlocksAvoidEphemeralPorts(t *testing.T) {
	for _, r := range [][2]int{{32768, 60999}, {49152, 65535}, {1024, 40000}} {
		firsts := candidates(r[0], r[1])
		if len(firsts) == 0 {
			t.Errorf("no block beside %v", r)
		}
		for _, first := range firsts {
			if last := first + Size - 1; last > 65535 || (last >= r[0] && first <= r[1]) {
				t.Errorf("block %d to %d is not outside %v", first, last, r)
			}
		}
	}
	if len(candidates(1024, 65535)) == 0 {
		t.Error("no block on a host where every port is ephemeral")
	}
}

func TestSimultaneousClaimsDiffer(t *testing.T) {
	firsts := candidates(ephemeral())
	blocks := make([]Block, 8)
	var claims sync.WaitGroup
	for i := range blocks {
		claims.Go(func() {
			var err error
			if blocks[i], err = claimAmong(firsts); err != nil {
				t.Error(err)
				return
			}
			t.Cleanup(blocks[i].Release)
		})
	}
	claims.Wait()
	taken := map[int]bool{}
	for _, block := range blocks {
		if taken[block.First] {
			t.Errorf("block %d was claimed twice", block.First)
		}
		taken[block.First] = true
	}
}

func TestOneDaemonKeepsAReleasedBlock(t *testing.T) {
	block, err := Claim()
	if err != nil {
		t.Fatal(err)
	}
	daemon, err := listen(block.First + Size - 1)
	if err != nil {
		t.Fatal(err)
	}
	defer daemon.Close()
	block.Release()
	if again, err := claimAmong([]int{block.First}); err == nil {
		again.Release()
		t.Fatal("a block with a port in use was claimed")
	}
}
