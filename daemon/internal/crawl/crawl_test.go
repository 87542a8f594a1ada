package crawl

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// network answers for made-up nodes, each with the links that it is given. One
// with none does not answer. The entry is node 0.
func network(t *testing.T, links func(node int) []int) Ask {
	var asked sync.Map
	return func(_ context.Context, id protocol.ID, _ []address.Addr) (overlay.Status, error) {
		if _, again := asked.LoadOrStore(id, true); again {
			t.Errorf("%s is asked twice", id)
		}
		node, _ := strconv.Atoi(string(id))
		if len(links(node)) == 0 {
			return overlay.Status{}, errors.New("down")
		}
		return overlay.Status{ID: idOf(node), Links: lists.Map(links(node), func(far int) overlay.LinkStatus {
			return overlay.LinkStatus{ID: idOf(far)}
		})}, nil
	}
}

func idOf(node int) protocol.ID { return protocol.ID(strconv.Itoa(node)) }

func TestACrawlAsksEachNodeOnceAndNamesThoseThatAreDown(t *testing.T) {
	links := [][]int{{2, 1}, {0, 2, 3}, {0, 1, 3}, nil}
	census, err := Run(t.Context(), []address.Addr{{}}, network(t, func(node int) []int { return links[node] }))
	found := lists.Map(census.Nodes, func(s overlay.Status) protocol.ID { return s.ID })
	if err != nil || !slices.Equal(found, []protocol.ID{"0", "1", "2"}) || !slices.Equal(census.Unreachable, []Unreachable{{ID: "3", Error: "down"}}) {
		t.Errorf("got %v and %v, %v", found, census.Unreachable, err)
	}
}

func TestACrawlThatCannotBeWholeFails(t *testing.T) {
	for want, links := range map[string]func(int) []int{
		"no node answers: down": func(int) []int { return nil },
		"more than 20000 nodes": func(node int) []int { return []int{2*node + 1, 2*node + 2} },
	} {
		if _, err := Run(t.Context(), []address.Addr{{}}, network(t, links)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
