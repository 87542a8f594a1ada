package rows

import (
	"testing"

	"github.com/healnode/healnode/testnet/bench/internal/cluster"
)

func TestOnlyFailuresOfHealthyNodesAreWrong(t *testing.T) {
	const lossy = 9
	got := tallyFlaps([]cluster.Change{
		{By: 1, Of: lossy, Kind: cluster.Failed}, {By: 1, Of: lossy, Kind: cluster.Joined}, {By: 2, Of: lossy, Kind: cluster.Failed},
		{By: 1, Of: lossy, Kind: cluster.Updated}, {By: lossy, Of: lossy, Kind: cluster.Joined},
		{By: lossy, Of: 1, Kind: cluster.Failed}, {By: lossy, Of: 2, Kind: cluster.Failed}, {By: lossy, Of: 1, Kind: cluster.Joined},
		{By: 2, Of: 1, Kind: cluster.Failed}, {By: 2, Of: 1, Kind: cluster.Joined},
	}, lossy)
	if want := (flapCount{wrongAtHealthy: 1, wrongAtLossy: 2, ofLossy: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
