package overlay

import (
	"cmp"
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay/internal/members"
	"github.com/healnode/healnode/overlay/internal/query"
	"github.com/healnode/healnode/protocol"
)

// ErrBadQuery refuses a query with a malformed name or timeout.
var ErrBadQuery = query.ErrBadQuery

// CheckQueryName returns an error that wraps ErrBadQuery unless a query may have this name.
func CheckQueryName(name string) error { return query.CheckName(name) }

// Query is the Input that asks members a question. Each member asked gets one Reply, and
// then the request gets its Answer. Every node answers the query "ping" by itself.
type Query struct {
	Request RequestID
	Name    string
	// Payload may have up to MaxMessage bytes. The node keeps it.
	Payload []byte
	// To is the peer ID or name of the one member to ask. If it is empty, the query goes to
	// all live members that have these Tags, this node included.
	To   string
	Tags map[string]string
	// Timeout is how long to wait for live members: at most an hour, and five times
	// Timing.Silence if it is 0.
	Timeout time.Duration
}

// Reply is the Effect that gives one member's outcome of a Query.
type Reply struct {
	Request RequestID
	From    protocol.ID
	Name    string
	Result  QueryResult
	// Data is the answer or, with another result, perhaps a sentence that says why not.
	Data []byte
}

// QueryResult says how a member's part in a query ended.
type QueryResult string

// The results of a query.
const (
	// QueryAnswered: the member's handler has answered.
	QueryAnswered = QueryResult(query.Answered)
	// QueryError: the handler has failed, or could not run.
	QueryError = QueryResult(query.Error)
	// QueryNoHandler: the member has no handler of that name.
	QueryNoHandler = QueryResult(query.NoHandler)
	// QueryFailed: the member has died, left or restarted without an answer.
	QueryFailed = QueryResult(query.Failed)
	// QueryTimeout: the member is alive, and has not answered in time.
	QueryTimeout = QueryResult(query.Timeout)
)

// Serve is the Effect that hands a query to this node's handler. The driver answers with
// one Served, and bounds how many it works on at once.
type Serve struct {
	Ticket QueryTicket
	From   protocol.ID
	Name   string
	// Payload must not be changed.
	Payload []byte
	// Timeout is how long the asker waits.
	Timeout time.Duration
}

// Served is the Input that answers a Serve. Result is QueryAnswered, QueryError or
// QueryNoHandler. Data of over MaxMessage bytes turns into an error, and the node keeps it.
type Served struct {
	Ticket QueryTicket
	Result QueryResult
	Data   []byte
}

// QueryTicket ties a Served to its Serve.
type QueryTicket struct{ ticket query.Ticket }

func (Query) isInput()  {}
func (Served) isInput() {}
func (Reply) isEffect() {}
func (Serve) isEffect() {}

func (n *Node) ask(in Query) {
	question := query.Question{Name: in.Name, Payload: in.Payload, Timeout: cmp.Or(in.Timeout, min(5*n.clock.Silence, query.MaxTimeout))}
	if targets, err := n.queryTargets(in, question); err != nil {
		n.out.do(Answer{Request: in.Request, Err: err})
	} else {
		n.queries.Ask(uint64(in.Request), question, targets)
	}
}

func (n *Node) queryTargets(in Query, question query.Question) (targets []query.Target, _ error) {
	switch err := question.Check(); {
	case n.members == nil:
		return nil, ErrNoMembers
	case err != nil:
		return nil, err
	case len(in.Payload) > query.MaxData:
		return nil, fmt.Errorf("%w: the payload has %d bytes, and the limit is %d", ErrTooLarge, len(in.Payload), query.MaxData)
	case n.departure.requested:
		return nil, ErrLeaving
	case n.queries.Full():
		return nil, ErrBusy
	case in.To != "":
		m, err := n.pickMember(in.To, true)
		return []query.Target{queryTarget(m)}, err
	}
	for _, m := range n.members.Members() {
		if m.Cause == 0 && hasTags(m.Tags, in.Tags) {
			targets = append(targets, queryTarget(m))
		}
	}
	return targets, nil
}

func queryTarget(m members.Member) query.Target {
	return query.Target{ID: m.ID, Name: m.Name, Boot: m.Boot, Dead: m.Cause != 0, Mute: m.Mute}
}

type queryEnv struct{ n *Node }

// Post learns nothing of the outcome. A message that does not arrive shows as the member's
// death, or as a timeout.
func (e queryEnv) Post(to protocol.ID, data []byte) error { return e.n.traffic.PostInternal(to, data) }

func (e queryEnv) Serve(t query.Ticket, q query.Question) {
	e.n.out.do(Serve{Ticket: QueryTicket{t}, From: t.From, Name: q.Name, Payload: q.Payload, Timeout: q.Timeout})
}

func (e queryEnv) Reply(request uint64, from query.Target, result query.Result, data []byte) {
	e.n.out.do(Reply{Request: RequestID(request), From: from.ID, Name: from.Name, Result: QueryResult(result), Data: data})
}

func (e queryEnv) Done(request uint64) { e.n.out.do(Answer{Request: RequestID(request)}) }
