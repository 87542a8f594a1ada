package daemon

import (
	"bytes"
	"encoding/json"
	"fmt"
	"runtime"
	"testing"

	"github.com/healnode/healnode/overlay"
)

func TestAnEventIsTheSameLineWhateverItsSize(t *testing.T) {
	for _, size := range []int{0, maxInlineData, maxInlineData + 1, maxInlineData + 2, maxInlineData + 3, overlay.MaxMessage} {
		event := message(`"data":""`, size)
		event.Name, event.Data = `"data":""`, noise(size)
		var got, want bytes.Buffer
		must(t, writeEvent(&got, event))
		must(t, json.NewEncoder(&want).Encode(event))
		if !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Errorf("%d bytes: got %.200s, want %.200s", size, &got, &want)
		}
	}
}

// The heap is the whole process's, so this test runs alone.
func TestReadersThatStopAtDifferentTimesCostLittleInAll(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends a few hundred MiB")
	}
	for _, size := range []int{128 << 10, overlay.MaxMessage} {
		t.Run(fmt.Sprint(size, " bytes"), func(t *testing.T) { stallReaders(t, make([]byte, size)) })
	}
}

func stallReaders(t *testing.T, data []byte) {
	a := newSite(t, "a").with(withAPI).with(func(c *Config) { c.ReplayBytes = 8 << 20 }).start()
	heapAfterABacklog := func() int {
		for range a.cfg.ReplayBytes / len(data) {
			must(t, a.Broadcast(t.Context(), "bulk", data))
		}
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before, most := heapAfterABacklog(), 0
	for range 24 {
		stream, err := NewClient(a.API()).Events(t.Context())
		must(t, err)
		t.Cleanup(func() { _ = stream.Close() })
		most = max(most, heapAfterABacklog()-before)
	}
	if t.Logf("the readers took %.1f MiB", float64(most)/(1<<20)); most > 2*a.cfg.ReplayBytes {
		t.Error("that is over twice the backlog")
	}
}
