package world

import (
	"fmt"
	"io"
	"time"

	"github.com/healnode/healnode/overlay"
)

// WriteNote writes a line to trace, unless that is nil.
func WriteNote(trace io.Writer, now time.Duration, text string) {
	if trace != nil {
		_, _ = fmt.Fprintf(trace, "%10.4fs  %s\n", now.Seconds(), text)
	}
}

// MessageNote describes a message that arrives.
func MessageNote(from, to int, m overlay.Message) string {
	return fmt.Sprintf("    %s > %s: %s", ID(from), ID(to), m)
}

// EventNote describes an event of a node.
func EventNote(node int, e overlay.Event) string {
	text := fmt.Sprint(ID(node), " ", e.Type, " ", e.Peer, " ", e.Cause)
	if len(e.Kinds) > 0 {
		text += fmt.Sprint(e.Kinds)
	}
	return text
}
