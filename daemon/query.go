package daemon

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon/internal/queries"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Query is a question for the members.
type Query struct {
	// Name picks the handler. Every node answers "ping" by itself.
	Name string
	// Payload may have up to overlay.MaxMessage bytes, and so may each answer.
	Payload []byte
	// Tags choose the live members to ask, this node included. Without any, all are asked.
	Tags map[string]string
	// To, instead of Tags, is the peer ID or name of the one member to ask.
	To string
	// Timeout is how long to wait for members that are alive and slow: at most an hour,
	// and five times Timing.Silence if it is 0.
	Timeout time.Duration
}

func (q Query) check() error {
	err := cmp.Or(overlay.CheckQueryName(q.Name), overlay.CheckTags(q.Tags))
	if q.To != "" && len(q.Tags) > 0 {
		err = fmt.Errorf("%w: it names a node and tags; give one of them", overlay.ErrBadQuery)
	}
	if err != nil {
		return invalidError{err}
	}
	return nil
}

// Reply is the outcome of a query at one member.
type Reply struct {
	ID     protocol.ID         `json:"id"`
	Name   string              `json:"name"`
	Result overlay.QueryResult `json:"result"`
	// Data is the answer, if the Result is overlay.QueryAnswered. Otherwise Error may say why not.
	Data  []byte `json:"data,omitzero"`
	Error string `json:"error,omitempty"`
}

func replyOf(r overlay.Reply) Reply {
	reply := Reply{ID: r.From, Name: r.Name, Result: r.Result}
	if r.Result == overlay.QueryAnswered {
		reply.Data = append([]byte{}, r.Data...)
	} else {
		reply.Error = strings.ToValidUTF8(string(r.Data), "\uFFFD")
	}
	return reply
}

// ReplyError is the error of a Request whose target did not answer.
type ReplyError struct{ Reply }

func (e ReplyError) Error() string {
	text := fmt.Sprintf("no answer from %q (%s)", e.Name, e.Result)
	if e.Reply.Error != "" {
		text += fmt.Sprintf(": %.1000q", e.Reply.Error)
	}
	return text
}

// Query asks members a question. The stream has one Reply for each member asked, as it
// comes, and ends once each has answered, is known dead, or has run out of time. No
// member gets the question twice. The caller may reuse the payload.
func (n *Node) Query(ctx context.Context, q Query) (stream *Stream[Reply], err error) {
	q.Payload = bytes.Clone(q.Payload)
	err = whileBusy(ctx, func() (err error) {
		stream, err = n.query(ctx, q)
		return err
	})
	return stream, err
}

// query keeps the payload, and fails with overlay.ErrBusy rather than wait.
func (n *Node) query(ctx context.Context, q Query) (*Stream[Reply], error) {
	if err := q.check(); err != nil {
		return nil, err
	}
	replies := queries.NewReplies(n.members.backlog)
	err := n.call(ctx, func(l *loop) {
		l.lastRequest++
		n.members.querying[l.lastRequest] = replies
		l.handle(overlay.Query{Request: l.lastRequest, Name: q.Name, Payload: q.Payload, To: q.To, Tags: q.Tags, Timeout: q.Timeout})
	})
	if err = cmp.Or(err, replies.Err()); errors.Is(err, overlay.ErrBadQuery) {
		return nil, invalidError{err}
	} else if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	return &Stream[Reply]{close: cancel, next: func() (Reply, error) {
		reply, err := replies.Next(ctx)
		if err != nil {
			return Reply{}, err
		}
		return replyOf(reply), nil
	}}, nil
}

// Request asks the one member with the given peer ID or name, and returns its answer. It
// waits until the deadline of ctx, or as long as a Query does if there is none. If the
// member does not answer, the error is a ReplyError.
func (n *Node) Request(ctx context.Context, to, name string, payload []byte) ([]byte, error) {
	return request(ctx, n.Query, Query{To: to, Name: name, Payload: payload})
}

func request(ctx context.Context, ask func(context.Context, Query) (*Stream[Reply], error), q Query) ([]byte, error) {
	if q.To == "" {
		return nil, errNoTarget
	}
	if deadline, ok := ctx.Deadline(); ok {
		q.Timeout = min(max(time.Until(deadline), time.Millisecond), maxTiming)
	}
	replies, err := ask(ctx, q)
	if err != nil {
		return nil, err
	}
	defer replies.Close()
	reply, err := replies.Next()
	if err == nil && reply.Result != overlay.QueryAnswered {
		err = ReplyError{reply}
	}
	return reply.Data, err
}
