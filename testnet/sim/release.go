package sim

import (
	"math/rand/v2"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// repairFeatures are those that change how a repair goes. A node without them repairs
// as the first release does.
func repairFeatures() []protocol.Feature {
	return []protocol.Feature{protocol.FeatureEchoTokens, protocol.FeatureTemporaryLinks}
}

// faultConfig returns the world of a fault seed. One seed in four is an upgrade under
// way: each start of a node has an even chance to be without repairFeatures.
func (s Setup) faultConfig() world.Config {
	cfg := s.worldConfig()
	if random := rand.New(rand.NewPCG(s.Seed, 0x72656c65617365)); random.IntN(4) == 0 {
		cfg.Without = func(int) []protocol.Feature {
			if random.IntN(2) == 0 {
				return repairFeatures()
			}
			return nil
		}
	}
	return cfg
}
