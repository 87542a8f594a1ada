package members

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/healnode/healnode/overlay/internal/members/record"
)

// BenchmarkReview measures what a node does at each batch of records, and what it keeps
// for each member, with six links and two short tags to a member.
func BenchmarkReview(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, count := range []int{1000, record.MaxMembers - 2} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			o := newOverlay(b, "a-b")
			crowd(o.node("a"), count, map[string]string{"role": "web", "zone": "eu-1"})
			// b has each record as a real node would: decoded from the wire.
			o.pass(5 * silence)
			o.stop("a")
			for b.Loop() {
				o.node("b").review()
			}
			with := heap()
			o.stop("b")
			b.ReportMetric((with-heap())/float64(count), "B/member")
			runtime.KeepAlive(o)
		})
	}
}
