package e2e

import (
	"math/rand/v2"
	"testing"

	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/topology"
)

// The default protocol has all the other tests of this package.
func TestEachOtherProtocolHealsRealDaemons(t *testing.T) {
	for _, p := range protocols.All() {
		if p.Name == protocols.Default {
			continue
		}
		t.Run(p.Name, func(t *testing.T) {
			t.Parallel()
			net := upWithProtocol(t, "ba:11:1", p.Name)

			// The base graph is a tree, so only healing can keep it whole.
			var dead []string
			for range 3 {
				dead = append(dead, net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...)).Nodes...)
				must(t, whole(net.now))
			}
			net.did(net.Add(t.Context(), local.Newcomer{Neighbors: net.pick("random", 1)}))
			must(t, whole(net.now))
			if unjudged := net.now.Judge().Unjudged; len(unjudged) > 0 {
				t.Errorf("nothing overlapped, yet the checker left out %v", unjudged)
			}

			_, err := net.Restart(t.Context(), dead[0])
			must(t, err)
			net.await(promisesHold)
			_, err = net.Kill(t.Context(), net.pick("max-degree", 3)...)
			must(t, err)
			net.await(promisesHold)
			if report := net.now.Judge(); report.Nodes != 7 || report.Components != 1 {
				t.Errorf("%d nodes in %d pieces, want 7 in one", report.Nodes, report.Components)
			}
		})
	}
}

func upWithProtocol(t *testing.T, spec, protocol string) *testnet {
	t.Helper()
	g, err := topology.Load(spec, 1)
	must(t, err)
	started, err := local.Up(t.Context(), g, local.Options{Binary: binary(t), Flags: []string{"--protocol=" + protocol}, Tied: true})
	must(t, err)
	net := &testnet{Testnet: started, t: t, names: g.Names(), rng: rand.New(rand.NewPCG(1, 0))}
	t.Cleanup(net.down)
	net.settle()
	if got := net.now.Nodes[0].Protocol; got != protocol {
		t.Fatalf("the daemons run %q, want %q", got, protocol)
	}
	return net
}
