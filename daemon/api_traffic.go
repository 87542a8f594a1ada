package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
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

func readTarget(r *http.Request) (string, error) {
	if to := r.URL.Query().Get("to"); to != "" {
		return to, nil
	}
	return "", invalidError{errors.New("there is no target; add ?to= with a peer ID or a name")}
}

func (a *apiServer) broadcast(w http.ResponseWriter, r *http.Request) {
	data, err := readMessage(w, r)
	if err == nil {
		err = a.node.offer(r.Context(), r.URL.Query().Get("topic"), data)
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
	to, err := readTarget(r)
	if err == nil {
		data, err = readMessage(w, r)
	}
	if err == nil {
		target, err = a.node.deliver(r.Context(), to, r.URL.Query().Get("topic"), data)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, target)
}

func (a *apiServer) trace(w http.ResponseWriter, r *http.Request) {
	var hops []overlay.Hop
	to, err := readTarget(r)
	if err == nil {
		hops, err = a.node.Trace(r.Context(), to)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, route{hops})
}

func (a *apiServer) events(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	stream, err := a.node.SubscribeTo(r.Context(), Filter{Types: retype[overlay.EventType](query["type"]), Topics: query["topic"]})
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
