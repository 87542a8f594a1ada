package e2e

import (
	"slices"
	"testing"
	"time"
)

// samples collects one figure over all the rounds of a benchmark.
type samples []float64

func (s *samples) addMillis(d time.Duration) { *s = append(*s, d.Seconds()*1000) }

func (s samples) report(b *testing.B, unit string) {
	slices.Sort(s)
	b.ReportMetric(0, "ns/op") // mostly the start of the daemons
	b.ReportMetric(float64(len(s)), "samples")
	b.ReportMetric((s[(len(s)-1)/2]+s[len(s)/2])/2, "median-"+unit)
	b.ReportMetric(s[len(s)-1], "max-"+unit)
}

// rounds gives each round of a benchmark a fresh testnet and a seed of its own,
// from the time when its start has left no connection but the links.
func rounds(b *testing.B, spec string, round func(*testnet)) {
	for seed := uint64(1); b.Loop(); seed++ {
		func() {
			net := start(b, spec, seed)
			defer net.down()
			net.await(net.linksOnly)
			round(net)
		}()
	}
}

func BenchmarkKillToRepaired(b *testing.B) {
	var took samples
	rounds(b, sharedTopology(b, "Geant2012.graphml"), func(net *testnet) {
		for range 38 {
			took.addMillis(net.did(net.Kill(b.Context(), net.pick("max-degree", 1)...)).Took)
		}
	})
	took.report(b, "ms")
}

func BenchmarkHubKillToRepaired(b *testing.B) {
	var took samples
	rounds(b, sharedTopology(b, "Ulaknet.gml"), func(net *testnet) {
		took.addMillis(net.did(net.Kill(b.Context(), net.pick("max-degree", 1)...)).Took)
	})
	took.report(b, "ms")
}

func BenchmarkMassKillToSettled(b *testing.B) {
	var took samples
	rounds(b, "ba:32:2", func(net *testnet) {
		names, began := net.pick("random", 26), time.Now()
		_, err := net.Kill(b.Context(), names...)
		must(b, err)
		net.await(whole)
		took.addMillis(time.Since(began))
	})
	took.report(b, "ms")
}
