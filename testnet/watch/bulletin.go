package watch

import (
	"bytes"
	"encoding/json"
	"sync"
)

// line is a line of the stream to a page. One field is set, and it makes the
// last of its kind obsolete, so a client may skip any.
type line struct {
	Frame   *frame   `json:"frame,omitempty"`
	Traffic *traffic `json:"traffic,omitempty"`
}

// The kinds of line.
const (
	frameLine = iota
	trafficLine
	lineKinds
)

// bulletin holds the latest line of each kind. Its zero value has none.
type bulletin struct {
	mu    sync.Mutex
	lines [lineKinds][]byte
	stale chan struct{}
}

func (b *bulletin) post(kind int, l line) {
	text, err := json.Marshal(l)
	if err != nil {
		return // only a time beyond the year 9999 can fail, and a duration cannot reach it
	}
	text = append(text, '\n')

	b.mu.Lock()
	defer b.mu.Unlock()
	if bytes.Equal(text, b.lines[kind]) {
		return
	}
	b.lines[kind] = text
	if b.stale != nil {
		close(b.stale)
		b.stale = nil
	}
}

// read returns the lines, and a channel that is closed when there is a newer one.
func (b *bulletin) read() ([lineKinds][]byte, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stale == nil {
		b.stale = make(chan struct{})
	}
	return b.lines, b.stale
}
