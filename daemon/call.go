package daemon

import (
	"context"

	"github.com/healnode/healnode/overlay"
)

// call runs f on the loop, and waits for it. After an error, f has not run and
// never will.
func (n *Node) call(ctx context.Context, f func(*loop)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	done := make(chan struct{})
	select {
	case n.calls <- func(l *loop) { f(l); close(done) }:
		<-done
		return nil
	case <-n.ctx.Done():
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// ask makes a request of the overlay, and waits for its answer. An answer that
// comes at once is returned even if ctx has ended meanwhile.
func (n *Node) ask(ctx context.Context, request func(overlay.RequestID) overlay.Input) ([]overlay.Hop, error) {
	answers := make(chan overlay.Answer, 1)
	err := n.call(ctx, func(l *loop) {
		l.lastRequest++
		l.asking[l.lastRequest] = answers
		l.handle(request(l.lastRequest))
	})
	if err != nil {
		return nil, err
	}
	select {
	case a := <-answers:
		return a.Hops, a.Err
	case <-n.ctx.Done():
		err = ErrStopped
	case <-ctx.Done():
		err = ctx.Err()
	}
	if len(answers) > 0 {
		a := <-answers
		return a.Hops, a.Err
	}
	return nil, err
}
