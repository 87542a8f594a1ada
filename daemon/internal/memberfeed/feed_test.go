package memberfeed

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func TestAWatcherEndsWithTheTrueListHoweverFarItFallsBehind(t *testing.T) {
	for _, updates := range []int{1000, 3 * maxBehind} {
		var feed Feed
		w, _ := feed.Watch()
		random, truth := rand.New(rand.NewPCG(1, 2)), map[protocol.ID]overlay.Member{}
		for i := range updates {
			id := protocol.ID(fmt.Sprint(random.IntN(8)))
			if delete(truth, id); random.IntN(4) > 0 {
				truth[id] = overlay.Member{ID: id, Tags: map[string]string{"n": fmt.Sprint(i)}}
			}
			if feed.Update(slices.Collect(maps.Values(truth)), true); w.queue.Len() > maxBehind {
				t.Fatalf("%d changes are queued", w.queue.Len())
			}
		}
		feed.Close()

		copied, lists := map[protocol.ID]overlay.Member{}, 0
		change, err := w.Next(t.Context())
		for ; err == nil; change, err = w.Next(t.Context()) {
			switch {
			case change.Whole:
				lists++
				for _, m := range change.List {
					copied[m.ID] = m
				}
			case change.Before != nil && !reflect.DeepEqual(*change.Before, copied[change.Before.ID]):
				t.Fatalf("a change before %+v was lost", change.Before)
			case change.After != nil:
				copied[change.After.ID] = *change.After
			case change.Before != nil:
				delete(copied, change.Before.ID)
			}
		}
		if !errors.Is(err, io.EOF) || lists != 1 || !reflect.DeepEqual(copied, truth) {
			t.Errorf("after %d lists and %v, the copy is %v, want %v", lists, err, copied, truth)
		}
	}
}

func TestWatchersAreBounded(t *testing.T) {
	var feed Feed
	var last *Watcher
	for range maxWatchers {
		last, _ = feed.Watch()
	}
	if _, err := feed.Watch(); !errors.Is(err, broker.ErrTooMany) {
		t.Errorf("got %v", err)
	}
	last.Close()
	if _, err := feed.Watch(); err != nil {
		t.Error(err)
	}
}
