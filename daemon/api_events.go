package daemon

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"io"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

// maxInlineData is the largest message whose event is encoded in one piece.
const maxInlineData = 4 << 10

func (n *Node) eventRoutes() []api.Route {
	return []api.Route{{Pattern: "GET /v1/events", Serve: n.serveEvents, Waits: true}}
}

func (n *Node) serveEvents(c *api.Call) error {
	events, err := n.subscribe(c.Context(), Filter{Types: lists.Retype[overlay.EventType](c.Query["type"]), Topics: c.Query["topic"]})
	if err != nil {
		return err
	}
	defer events.Close()
	events.Forward(func() {
		n.log.Warn("disconnected a reader of /v1/events, as too many have stopped halfway through large messages; close the readers that are not in use, or raise --replay-bytes")
		c.Abort()
	})
	return c.Lines(func(w io.Writer) (bool, error) {
		event, err := events.Next()
		if err == nil {
			err = writeEvent(w, Event(event))
		}
		return events.Ready(), err
	})
}

// writeEvent writes an event as a line of JSON. It encodes a large message as it
// goes, so that a reader that stops halfway holds no copy of it.
func writeEvent(w io.Writer, e Event) error {
	var data []byte
	if e.Payload != nil && len(e.Data) > maxInlineData {
		empty := *e.Payload
		data, empty.Data, e.Payload = e.Data, []byte{}, &empty
	}
	line, err := e.MarshalJSON()
	if err != nil {
		return err
	}
	line = append(line, '\n')
	if data == nil {
		_, err = w.Write(line)
		return err
	}
	// Within a string, these quotes would be escaped.
	split := bytes.LastIndex(line, []byte(`"data":""`)) + len(`"data":"`)
	out := bufio.NewWriterSize(w, min(2*len(data), 32<<10))
	encoder := base64.NewEncoder(base64.StdEncoding, out)
	_, _ = out.Write(line[:split]) // Flush reports the first error
	_, _ = encoder.Write(data)
	_ = encoder.Close()
	_, _ = out.Write(line[split:])
	return out.Flush()
}
