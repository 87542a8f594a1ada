package ledger

import (
	"errors"
	"fmt"
)

// Count is the verdict on a flow so far. A survivor is a process that runs at
// the time of the count.
type Count struct {
	// Accepted counts the messages that a node took, and Rate is how many a second.
	Accepted int     `json:"accepted"`
	Rate     float64 `json:"rate"`
	// DiedWithSender counts those that no survivor got or is owed, which the
	// promise allows.
	DiedWithSender int `json:"died_with_sender"`
	Survivors      int `json:"survivors"`
	// Delivered and Missed count each message once for each survivor that is owed it.
	Delivered int `json:"delivered"`
	Missed    int `json:"missed"`

	// The rest count events at any process, also one that has died since. A stray
	// is a message that was never sent, or not by the node that it came from.
	Repeated  int `json:"repeated"`
	Reordered int `json:"reordered"`
	Gaps      int `json:"gaps"`
	Strays    int `json:"strays"`

	// Example describes one of the faults, if there are any.
	Example string `json:"example,omitempty"`
}

// Faults lists the counts that must be zero.
func (c Count) Faults() string {
	text := fmt.Sprintf("%d missed, %d repeated, %d reordered, %d gaps", c.Missed, c.Repeated, c.Reordered, c.Gaps)
	if c.Strays > 0 {
		text += fmt.Sprintf(", %d strays", c.Strays)
	}
	return text
}

// Err is nil if the promise of delivery has held.
func (c Count) Err() error {
	if c.Missed+c.Repeated+c.Reordered+c.Gaps+c.Strays == 0 {
		return nil
	}
	return errors.New(c.Faults() + "; for one, " + c.Example)
}
