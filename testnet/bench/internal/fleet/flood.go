package fleet

import (
	"context"
	"encoding/binary"
	"errors"
	"sync"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

// stall is how long nothing must have arrived before the rest counts as lost. It
// outlasts healnode's wait for a slow node, and GossipSub's memory of a message.
const stall = 6 * time.Second

// Throughput is what became of a flood.
type Throughput struct {
	// Owed counts each accepted message once for every node but its sender.
	Owed, Delivered int
	// BytesPerSecond is what one node received, on average, in the second half of
	// the flood. The first half lets windows open and buffers fill.
	BytesPerSecond float64
}

type flood struct {
	mu  sync.Mutex
	got map[floodDelivery]bool
	// arrivals holds the time of each first delivery.
	arrivals []time.Time
	accepted int
}

type floodDelivery struct {
	node           int
	sender, number uint32
}

// Flood has the senders broadcast messages of a size, which is at least 12 bytes,
// as fast as they are accepted. It returns once no more arrive.
func (f *Fleet) Flood(ctx context.Context, senders []int, size int, lasts time.Duration) (Throughput, error) {
	fl := &flood{got: map[floodDelivery]bool{}}
	id, stop := f.receive(size, fl.note)
	defer stop()

	ctx, cancel := context.WithTimeout(ctx, lasts+base.Patience)
	defer cancel()
	end := time.Now().Add(lasts)
	failures := make([]error, len(senders))
	var sending sync.WaitGroup
	for i, sender := range senders {
		sending.Go(func() {
			for number := uint32(0); failures[i] == nil && time.Now().Before(end); number++ {
				data := make([]byte, size)
				for j, field := range []uint32{id, uint32(sender), number} {
					binary.BigEndian.PutUint32(data[4*j:], field)
				}
				failures[i] = f.library.broadcast(ctx, sender, data)
				fl.mu.Lock()
				fl.accepted++
				fl.mu.Unlock()
			}
		})
	}
	sending.Wait()
	if err := errors.Join(failures...); err != nil {
		return Throughput{}, err
	}

	receivers, ended := len(f.survivors())-1, time.Now()
	result := Throughput{Owed: fl.accepted * receivers}
	err := base.Await(ctx, base.Patience, func() error {
		fl.mu.Lock()
		defer fl.mu.Unlock()
		result.Delivered = len(fl.arrivals)
		result.BytesPerSecond = rate(fl.arrivals, end.Add(-lasts/2), end) * float64(size) / float64(receivers)
		stalled := time.Since(ended) > stall && (result.Delivered == 0 || time.Since(fl.arrivals[result.Delivered-1]) > stall)
		if result.Delivered < result.Owed && !stalled {
			return errors.New("messages are still arriving")
		}
		return nil
	})
	return result, err
}

func (fl *flood) note(node int, data []byte) {
	d := floodDelivery{node, binary.BigEndian.Uint32(data[4:]), binary.BigEndian.Uint32(data[8:])}
	fl.mu.Lock()
	defer fl.mu.Unlock()
	if !fl.got[d] && uint32(node) != d.sender {
		fl.got[d], fl.arrivals = true, append(fl.arrivals, time.Now())
	}
}

// rate returns the arrivals a second between two times.
func rate(arrivals []time.Time, from, to time.Time) float64 {
	count := 0
	for _, at := range arrivals {
		if at.After(from) && !at.After(to) {
			count++
		}
	}
	return float64(count) / to.Sub(from).Seconds()
}
