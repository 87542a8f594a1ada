package base

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Patience is how long a contestant has to start, or to mend.
const Patience = 2 * time.Minute

// ErrTimeout says that Await gave up.
var ErrTimeout = errors.New("gave up")

// Sleep is time.Sleep that ends with ctx.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return ctx.Err()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Await polls until a condition returns nil. It rests at least as long as each
// try took, so that looking does not crowd out what it looks for.
func Await(ctx context.Context, patience time.Duration, condition func() error) error {
	deadline := time.Now().Add(patience)
	for {
		began := time.Now()
		err := condition()
		if err == nil {
			return nil
		}
		if began.After(deadline) {
			return fmt.Errorf("%w after %v: %w", ErrTimeout, patience, err)
		}
		if err := Sleep(ctx, max(10*time.Millisecond, time.Since(began))); err != nil {
			return err
		}
	}
}
