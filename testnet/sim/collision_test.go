package sim

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// When half of an overlay dies, many waves take places from each other. No message is
// lost, so a place that is left to its watchdog costs seconds for nothing.
func TestWavesThatCollideRarelyNeedAWatchdog(t *testing.T) {
	const seeds = 500
	var stranded []uint64
	for seed := range uint64(seeds) {
		cfg := graphSetup(nil, seed).worldConfig()
		cfg.MaxDelay = 30 * time.Millisecond // as when all nodes share a few busy cores
		w, err := build(cfg, mustLoad(t, "ba:32:2", seed))
		if err != nil {
			t.Fatal(err)
		}
		run := &trial{World: w, rand: rand.New(rand.NewPCG(seed, 0))}
		for _, node := range run.some(w.In(world.Running), 16) {
			w.Kill(node, world.Crash)
		}
		if err := run.expect(check.Options{Overlapped: true}, w.In(world.Running)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if w.Counts()["watchdog"] > 0 {
			stranded = append(stranded, seed)
		}
	}
	if len(stranded) > seeds/50 {
		t.Errorf("%d of %d seeds needed a watchdog: %v", len(stranded), seeds, stranded)
	}
}
