package broadcast

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

// Publish logs a message of this process, delivers it here, and passes it on. It keeps data.
func (b *Broadcaster) Publish(topic string, data []byte) {
	s := b.streamOf(b.Self)
	var text []byte
	for opens := true; opens || len(data) > 0; opens, topic = false, "" {
		size := min(len(data), frame.PieceSize)
		en := &frame.Entry{Opens: opens, Closes: size == len(data), Topic: topic, Data: data[:size:size]}
		text = en.SignedText(text, s.origin, s.next(), b.latest)
		en.Signature = b.Signer.Sign(text)
		b.appendEntry(s, en, b.latest, b.timer.Now())
		data, b.latest = data[size:], frame.DigestOf(text, en.Signature)
	}
}

// Progress returns how far the receivers of this process's messages are.
func (b *Broadcaster) Progress() frame.Progress {
	s := b.streamOf(b.Self)
	fed := s.fed()
	if fed.Lowest == 0 && b.timer.Now()-s.lastAcceptedAt() > b.Silence {
		fed.Lowest = s.next() // a neighbour that lacked anything would have subscribed
	}
	return fed
}

// Backlog returns the size of this process's entries from a position on, as far as
// the log has them, and the age of the first.
func (b *Broadcaster) Backlog(position uint64) (bytes int, age time.Duration) {
	s := b.streamOf(b.Self)
	if bytes = s.bytesFrom(position); bytes == 0 {
		return 0, 0
	}
	return bytes, b.timer.Now() - s.at(max(position, s.first)).acceptedAt
}

// Rivals counts the other origins that have entries in the log or on their way to it. One
// with less than the largest message counts for that fraction.
func (b *Broadcaster) Rivals() float64 {
	total := 0
	for _, s := range b.streams {
		if s.origin == b.Self {
			continue
		}
		bytes := s.bytesFrom(s.first)
		if s.partial != nil && s.partial.size > 0 {
			bytes = frame.MaxMessage
		}
		total += min(bytes, frame.MaxMessage)
	}
	return float64(total) / frame.MaxMessage
}

// HandedOver reports that some neighbour has every message accepted here, so
// that none is lost if this node leaves now.
func (b *Broadcaster) HandedOver() bool {
	s := b.byOrigin[b.Self]
	if s == nil || b.neighbors.Len() == 0 {
		return true
	}
	for _, f := range s.flows {
		if f.subscribed && f.sent == s.next() {
			return true
		}
	}
	return false
}
