package daemontest

import (
	"fmt"
	"testing"

	"github.com/healnode/healnode/daemon"
)

func TestAClusterIsReadyAfterEachStep(t *testing.T) {
	cluster := Start(t, 5, func(i int, cfg *daemon.Config) { cfg.Tags = map[string]string{"shard": fmt.Sprint(i % 2)} })
	answers := func(want int) {
		t.Helper()
		stream, err := cluster.Nodes[1].Query(t.Context(), daemon.Query{Name: "ping", Tags: map[string]string{"shard": "0"}})
		if err != nil {
			t.Fatal(err)
		}
		if replies, err := stream.All(); err != nil || len(replies) != want {
			t.Errorf("got %v and %v, want %d replies", replies, err, want)
		}
	}
	answers(3)
	_ = cluster.Nodes[0].Close()
	cluster.Settle()
	answers(2)
	cluster.Add()
	cluster.Add()
	answers(3)
}
