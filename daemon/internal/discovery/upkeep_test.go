package discovery

import (
	"context"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/loopback"
)

func TestFillsOfAProcessTakeTurns(t *testing.T) {
	take := func(patience, longest time.Duration) (func(), bool) {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		return takeTurn(ctx, longest)
	}
	for range cap(turns) - 1 {
		done, ok := take(loopback.Patience, time.Hour)
		if !ok {
			t.Fatal("a free turn was not given")
		}
		defer done()
	}
	overdue, _ := take(loopback.Patience, time.Millisecond)
	done, ok := take(loopback.Patience, time.Hour)
	if !ok {
		t.Fatal("a turn outlasted its limit")
	}
	defer done()
	overdue()
	if surplus, ok := take(10*time.Millisecond, time.Hour); ok {
		surplus()
		t.Error("there was one turn too many")
	}
}
