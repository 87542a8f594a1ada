package fleet

import (
	"context"
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

// Load is a steady stream of broadcasts.
type Load struct {
	// Senders take turns.
	Senders []int
	// Receivers include the senders. If there are none, all survivors are.
	Receivers []int
	// Size is at least 8 bytes.
	Size, Count int
	PerSecond   float64
	// Grace is how long after the last is due a message still counts.
	Grace time.Duration
}

// Delivery is what became of a Load. A message is owed to every receiver but its
// sender, also if the sender never got to send it.
type Delivery struct {
	Owed int
	// Millis holds the latency of each first delivery.
	Millis []float64
}

// Complete reports that nothing was lost.
func (d Delivery) Complete() bool { return len(d.Millis) == d.Owed }

// Percent is the share that was delivered.
func (d Delivery) Percent() float64 { return 100 * float64(len(d.Millis)) / float64(d.Owed) }

type burst struct {
	id       uint32
	load     Load
	complete context.CancelFunc

	mu   sync.Mutex
	sent []time.Time
	// got is indexed by message, and then by receiver.
	got []bool
	Delivery
}

// Send offers a load on schedule, whether or not earlier messages have arrived.
func (f *Fleet) Send(ctx context.Context, load Load) (Delivery, error) {
	interval, began := time.Duration(float64(time.Second)/load.PerSecond), time.Now()
	open, cancel := context.WithTimeout(ctx, time.Duration(load.Count-1)*interval+load.Grace)
	defer cancel()
	if load.Receivers == nil {
		load.Receivers = f.survivors()
	}
	b := &burst{
		load: load, complete: cancel,
		sent: make([]time.Time, load.Count), got: make([]bool, load.Count*len(load.Receivers)),
		Delivery: Delivery{Owed: load.Count * (len(load.Receivers) - 1)},
	}
	b.Millis = make([]float64, 0, b.Owed)
	var stop func()
	b.id, stop = f.receive(load.Size, b.note)
	defer stop()

	var senders sync.WaitGroup
	for turn, sender := range load.Senders {
		senders.Go(func() {
			for i := turn; i < load.Count && base.Sleep(open, time.Until(began.Add(time.Duration(i)*interval))) == nil; i += len(load.Senders) {
				// A message that is refused shows as lost.
				_ = f.library.broadcast(open, sender, b.message(i))
			}
		})
	}
	<-open.Done()
	b.mu.Lock()
	delivery := b.Delivery
	b.mu.Unlock()
	senders.Wait()
	return delivery, context.Cause(ctx)
}

func (b *burst) message(i int) []byte {
	data := make([]byte, b.load.Size)
	binary.BigEndian.PutUint32(data, b.id)
	binary.BigEndian.PutUint32(data[4:], uint32(i))
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sent[i] = time.Now()
	return data
}

func (b *burst) note(node int, data []byte) {
	now, i, receiver := time.Now(), int(binary.BigEndian.Uint32(data[4:])), slices.Index(b.load.Receivers, node)
	if receiver < 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if got := &b.got[i*len(b.load.Receivers)+receiver]; !*got && node != b.load.Senders[i%len(b.load.Senders)] {
		*got = true
		if b.Millis = append(b.Millis, now.Sub(b.sent[i]).Seconds()*1000); b.Complete() {
			b.complete()
		}
	}
}
