// Package query asks many members one question, and accounts for every one of them.
//
// A question goes to each member as a message of its own, and so does each reply. The
// asker knows whom it has asked, so a query ends as soon as each has replied or is known
// dead, and the timeout is only for members that are alive and slow.
//
// Answering keeps no state here: a Ticket holds all that is needed to reply.
package query

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Limits on queries. One that breaks a limit is refused.
const (
	// MaxData bounds a payload and an answer, in bytes.
	MaxData = 1 << 20
	// MaxTimeout is the longest that a query may wait.
	MaxTimeout = time.Hour
	// MaxOpen bounds a node's own queries under way.
	MaxOpen = 1024
)

// Ping is the query that every node answers by itself.
const Ping = "ping"

// ErrBadQuery refuses a query with a malformed name or timeout.
var ErrBadQuery = errors.New("bad query")

// Result is overlay.QueryResult, which explains each value.
type Result string

// The results.
const (
	Answered  Result = "answered"
	Error     Result = "error"
	NoHandler Result = "no-handler"
	Failed    Result = "failed"
	Timeout   Result = "timeout"
)

// Question is what is asked.
type Question struct {
	Name    string
	Payload []byte
	Timeout time.Duration
}

// CheckName returns an error that wraps ErrBadQuery unless a query may have this name.
func CheckName(name string) error {
	odd := func(r rune) bool { return r == '=' || unicode.IsSpace(r) || unicode.IsControl(r) }
	if name == "" || len(name) > protocol.MaxName || !utf8.ValidString(name) || strings.ContainsFunc(name, odd) {
		return fmt.Errorf("%w: its name must be 1 to %d bytes of UTF-8, with no space, \"=\" or control character", ErrBadQuery, protocol.MaxName)
	}
	return nil
}

// Check is CheckName, and checks the timeout too.
func (q Question) Check() error {
	if q.Timeout <= 0 || q.Timeout > MaxTimeout {
		return fmt.Errorf("%w: a timeout of %s is out of range; give one of up to %s", ErrBadQuery, q.Timeout, MaxTimeout)
	}
	return CheckName(q.Name)
}

// Target is a member to ask.
type Target struct {
	ID   protocol.ID
	Name string
	// Boot names its process. Dead and Mute say that it cannot answer: it is not alive, or
	// keeps no member list.
	Boot       uint64
	Dead, Mute bool
}

// Ticket names a query, and so whom to reply to.
type Ticket struct {
	From         protocol.ID
	boot, number uint64
}

// Env is what a Set sees of its node.
type Env interface {
	// Post sends a message to another node at most once, and keeps data.
	Post(to protocol.ID, data []byte) error
	// Serve hands a question to the application, which calls Set.Respond once.
	Serve(Ticket, Question)
	// Reply reports the one result for a target of a query, and Done that all have one.
	Reply(request uint64, from Target, result Result, data []byte)
	Done(request uint64)
}

// Set is one process's queries.
type Set struct {
	self  protocol.ID
	boot  uint64
	clock *clock.Clock
	env   Env
	// open are the queries under way, by number.
	open       ordered.Table[uint64, *query]
	lastNumber uint64
}

type query struct {
	number, request uint64
	deadline        time.Duration
	awaited         ordered.Table[protocol.ID, Target]
}

// New returns the empty Set of a process.
func New(self protocol.ID, boot uint64, c *clock.Clock, env Env) *Set {
	return &Set{self: self, boot: boot, clock: c, env: env}
}

// Full reports that no further query may start now.
func (s *Set) Full() bool { return s.open.Len() >= MaxOpen }

// Ask starts a query whose question is within the limits.
func (s *Set) Ask(request uint64, question Question, targets []Target) {
	if len(targets) == 0 {
		s.env.Done(request)
		return
	}
	s.lastNumber++
	q := &query{number: s.lastNumber, request: request, deadline: s.clock.Now() + question.Timeout}
	for _, t := range targets {
		q.awaited.Set(t.ID, t)
	}
	s.open.Set(q.number, q)
	s.clock.WakeAt(q.deadline)

	message := marshal(&pb.Query{Boot: s.boot, Number: q.number, Kind: &pb.Query_Question_{Question: &pb.Query_Question{
		Name: question.Name, Payload: question.Payload, Timeout: uint64((question.Timeout + time.Millisecond - 1) / time.Millisecond),
	}}})
	for _, t := range targets {
		switch {
		case t.Dead:
			s.settle(q, t.ID, Failed, nil)
		case t.Mute:
			s.settle(q, t.ID, NoHandler, []byte("it takes no queries: it runs an earlier release, or with --members=false"))
		case t.ID == s.self:
			s.serve(Ticket{s.self, s.boot, q.number}, question)
		default:
			if err := s.env.Post(t.ID, message); err != nil {
				s.settle(q, t.ID, Error, []byte("not asked: "+err.Error()))
			}
		}
	}
}

// Receive takes a message that from has signed. It ignores one that is malformed.
func (s *Set) Receive(from protocol.ID, data []byte) {
	var in pb.Query
	if proto.Unmarshal(data, &in) != nil {
		return
	}
	ticket := Ticket{from, in.GetBoot(), in.GetNumber()}
	switch kind := in.GetKind().(type) {
	case *pb.Query_Question_:
		timeout := time.Duration(min(kind.Question.GetTimeout(), uint64(MaxTimeout/time.Millisecond))) * time.Millisecond
		s.serve(ticket, Question{kind.Question.GetName(), kind.Question.GetPayload(), timeout})
	case *pb.Query_Reply_:
		s.onReply(from, ticket, Result(kind.Reply.GetResult()), kind.Reply.GetData())
	}
}

func (s *Set) serve(ticket Ticket, question Question) {
	switch err := question.Check(); {
	case err != nil:
		s.Respond(ticket, Error, []byte(err.Error()))
	case len(question.Payload) > MaxData:
		s.Respond(ticket, Error, fmt.Appendf(nil, "the payload is over %d bytes", MaxData))
	case question.Name == Ping:
		s.Respond(ticket, Answered, []byte("pong"))
	default:
		s.env.Serve(ticket, question)
	}
}

// Respond sends the reply to a question.
func (s *Set) Respond(ticket Ticket, result Result, data []byte) {
	if len(data) > MaxData {
		result, data = Error, fmt.Appendf(nil, "the answer has %d bytes, and the limit is %d; have the handler say less", len(data), MaxData)
	}
	if ticket.From == s.self {
		s.onReply(s.self, ticket, result, data)
		return
	}
	reply := &pb.Query_Reply{Result: string(known(result)), Data: data}
	// A reply that cannot be sent shows at the asker as a timeout, or as this node's death.
	_ = s.env.Post(ticket.From, marshal(&pb.Query{Boot: ticket.boot, Number: ticket.number, Kind: &pb.Query_Reply_{Reply: reply}}))
}

// known returns a result that a member may give of itself.
func known(result Result) Result {
	if result != Answered && result != NoHandler {
		return Error
	}
	return result
}

func (s *Set) onReply(from protocol.ID, ticket Ticket, result Result, data []byte) {
	if q, open := s.open.Get(ticket.number); open && ticket.boot == s.boot {
		s.settle(q, from, known(result), data)
	}
}

// MemberChanged fails a target that has died or restarted since it was asked.
func (s *Set) MemberChanged(now Target) {
	for _, q := range s.open.Values() {
		if asked, awaited := q.awaited.Get(now.ID); awaited && (now.Dead || now.Boot != asked.Boot) {
			s.settle(q, now.ID, Failed, nil)
		}
	}
}

// Tick ends the queries whose time is up.
func (s *Set) Tick() {
	for _, q := range s.open.Values() {
		if s.clock.Due(q.deadline) {
			s.giveUp(q)
		}
	}
}

// Close ends every query, since this node is leaving.
func (s *Set) Close() {
	for _, q := range s.open.Values() {
		s.giveUp(q)
	}
}

func (s *Set) giveUp(q *query) {
	for _, t := range q.awaited.Values() {
		s.settle(q, t.ID, Timeout, nil)
	}
}

// settle gives a target its result, unless it has one.
func (s *Set) settle(q *query, id protocol.ID, result Result, data []byte) {
	target, awaited := q.awaited.Get(id)
	if !awaited {
		return
	}
	q.awaited.Delete(id)
	s.env.Reply(q.request, target, result, data)
	if q.awaited.Len() == 0 {
		s.open.Delete(q.number)
		s.env.Done(q.request)
	}
}

func marshal(m *pb.Query) []byte {
	body, err := proto.Marshal(m)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and CheckName lets none get here
	}
	return body
}
