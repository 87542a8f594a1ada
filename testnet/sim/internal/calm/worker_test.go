package calm

import (
	"slices"
	"testing"
	"testing/synctest"
)

// In a bubble, Wait returns only once the other goroutines sleep, and the test fails if
// one is left asleep.
func TestAWorkerSleepsBetweenJobsAndItsCallerUntilItIsDone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := worker{present: true}
		defer w.start()()
		for range 2 {
			synctest.Wait()
			done, backTaken := make([]int, 2), make(chan struct{})
			w.share(2, func(piece int) {
				if piece == 0 {
					<-backTaken
				} else {
					close(backTaken)
					synctest.Wait()
				}
				done[piece]++
			})
			if !slices.Equal(done, []int{1, 1}) {
				t.Fatalf("the pieces were done %v times", done)
			}
		}
	})
}
