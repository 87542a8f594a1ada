package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/healnode/healnode/overlay"
)

// refusals pairs each error of the overlay with its HTTP status. The API reads
// it one way and Client the other.
var refusals = []struct {
	err  error
	code int
}{
	{overlay.ErrBusy, http.StatusTooManyRequests},
	{overlay.ErrTooLarge, http.StatusRequestEntityTooLarge},
	{ErrInvalid, http.StatusBadRequest},
	{overlay.ErrBadTopic, http.StatusBadRequest},
	{overlay.ErrUnknown, http.StatusNotFound},
	{overlay.ErrDead, http.StatusGone},
	{overlay.ErrAmbiguous, http.StatusConflict},
	{overlay.ErrNoReceipt, http.StatusGatewayTimeout},
	{overlay.ErrLeaving, http.StatusServiceUnavailable},
	{ErrStopped, http.StatusServiceUnavailable},
}

// route is the answer to a trace.
type route struct {
	Hops []overlay.Hop `json:"hops"`
}

func refuse(w http.ResponseWriter, err error) {
	if errors.Is(err, overlay.ErrBusy) {
		w.Header().Set("Retry-After", "1")
	}
	for _, r := range refusals {
		if errors.Is(err, r.err) {
			fail(w, r.code, err)
			return
		}
	}
	fail(w, http.StatusServiceUnavailable, err)
}

func readMessage(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(apiPatience))
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, overlay.MaxMessage))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errTooLarge
	} else if err != nil {
		return nil, invalidError{fmt.Errorf("the message broke off, and was not sent: %w", err)}
	}
	// A deadline that passes while the answer is awaited would cancel the request.
	_ = control.SetReadDeadline(time.Time{})
	return data, nil
}

var errTooLarge = fmt.Errorf("%w: the limit is %d bytes; send it in parts", overlay.ErrTooLarge, overlay.MaxMessage)

// readQuery refuses what URL.Query would drop in silence, which would send a
// message with no topic.
func readQuery(r *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, invalidError{fmt.Errorf("%w; percent-encode the values in the query", err)}
	}
	return query, nil
}

// readTargetQuery is readQuery for a request that must name a node.
func readTargetQuery(r *http.Request) (url.Values, error) {
	query, err := readQuery(r)
	if err == nil && query.Get("to") == "" {
		err = invalidError{errors.New("there is no target; give a peer ID or a name (?to=NODE)")}
	}
	return query, err
}

func (a *apiServer) broadcast(w http.ResponseWriter, r *http.Request) {
	var data []byte
	query, err := readQuery(r)
	if err == nil {
		data, err = readMessage(w, r)
	}
	if err == nil {
		err = a.node.offer(r.Context(), query.Get("topic"), data)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	w.WriteHeader(http.StatusAccepted)
}

func (a *apiServer) send(w http.ResponseWriter, r *http.Request) {
	var data []byte
	var target overlay.Hop
	query, err := readTargetQuery(r)
	if err == nil {
		data, err = readMessage(w, r)
	}
	if err == nil {
		target, err = a.node.deliver(r.Context(), query.Get("to"), query.Get("topic"), data)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, target)
}

func (a *apiServer) trace(w http.ResponseWriter, r *http.Request) {
	var hops []overlay.Hop
	query, err := readTargetQuery(r)
	if err == nil {
		hops, err = a.node.Trace(r.Context(), query.Get("to"))
	}
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, route{hops})
}

func (a *apiServer) events(w http.ResponseWriter, r *http.Request) {
	var stream *EventStream
	query, err := readQuery(r)
	if err == nil {
		stream, err = a.node.SubscribeTo(r.Context(), Filter{Types: retype[overlay.EventType](query["type"]), Topics: query["topic"]})
	}
	if err != nil {
		refuse(w, err)
		return
	}
	defer stream.Close()
	w.Header().Set("Content-Type", "application/x-ndjson")
	control, encoder := http.NewResponseController(w), json.NewEncoder(w)
	// A burst of events shares one write.
	for sent := control.Flush(); sent == nil && r.Method != http.MethodHead; {
		event, err := stream.Next()
		if err != nil {
			return
		}
		if sent = encoder.Encode(event); sent == nil && !stream.ready() {
			sent = control.Flush()
		}
	}
}
