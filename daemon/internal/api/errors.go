package api

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/overlay"
)

// Package daemon exports and describes these.
var (
	ErrInvalid  = errors.New("invalid input")
	ErrStopped  = errors.New("the node has stopped")
	ErrNoOwner  = errors.New("no owner")
	ErrNoDaemon = errors.New("no daemon answers")
)

// ErrFailed marks a fault of the node that trying again will not mend.
var ErrFailed = errors.New("the node has failed")

var (
	errUnauthorized = errors.New("unauthorized")
	errForbidden    = errors.New("forbidden")
	errNoRoute      = errors.New("no such route")
	errWrongMethod  = errors.New("wrong method")
	errUnavailable  = errors.New("unavailable")
)

type errorKind struct {
	err    error
	code   string
	status int
}

// errorKinds gives each error its code and HTTP status. The server takes the first
// row that matches, or else the last, and a Client reads the table the other way.
// A code never changes, and docs/api.md lists them all.
var errorKinds = []errorKind{
	{overlay.ErrBusy, "busy", http.StatusTooManyRequests},
	{overlay.ErrTooLarge, "too-large", http.StatusRequestEntityTooLarge},
	{overlay.ErrBadTopic, "bad-topic", http.StatusBadRequest},
	{overlay.ErrBadTags, "bad-tags", http.StatusBadRequest},
	{overlay.ErrBadQuery, "bad-query", http.StatusBadRequest},
	{ErrInvalid, "invalid", http.StatusBadRequest},
	{overlay.ErrNoEdge, "no-edge", http.StatusNotFound},
	{overlay.ErrOnlyPath, "only-path", http.StatusUnprocessableEntity},
	{overlay.ErrUnknown, "unknown-node", http.StatusNotFound},
	{ErrNoOwner, "no-owner", http.StatusNotFound},
	{overlay.ErrDead, "dead-node", http.StatusGone},
	{overlay.ErrAmbiguous, "ambiguous", http.StatusConflict},
	{overlay.ErrAlive, "alive", http.StatusConflict},
	{overlay.ErrNoMembers, "no-members", http.StatusConflict},
	{rotation.ErrWouldStrand, "would-strand", http.StatusConflict},
	{rotation.ErrOvertaken, "overtaken", http.StatusConflict},
	{overlay.ErrNoReceipt, "no-receipt", http.StatusGatewayTimeout},
	{overlay.ErrLeaving, "leaving", http.StatusServiceUnavailable},
	{ErrStopped, "stopped", http.StatusServiceUnavailable},
	{overlay.ErrDuplicate, "duplicate", http.StatusInternalServerError},
	{ErrFailed, "failed", http.StatusInternalServerError},
	{broker.ErrTooMany, "too-many-readers", http.StatusServiceUnavailable},
	{errUnauthorized, "unauthorized", http.StatusUnauthorized},
	{errForbidden, "forbidden", http.StatusForbidden},
	{errNoRoute, "no-route", http.StatusNotFound},
	{errWrongMethod, "wrong-method", http.StatusMethodNotAllowed},
	{errUnavailable, "unavailable", http.StatusServiceUnavailable},
}

// Mark returns an error with the text of err, which also matches kind.
func Mark(err, kind error) error { return marked{err, kind} }

type marked struct {
	error
	kind error
}

func (m marked) Unwrap() []error { return []error{m.error, m.kind} }

// TooLarge is the error for a body of more than limit bytes.
func TooLarge(limit int) error {
	return fmt.Errorf("%w: the limit is %d bytes; send it in parts", overlay.ErrTooLarge, limit)
}

// failure is the body of an answer that reports an error. At a Client it is that
// error, and matches what the daemon's own did.
type failure struct {
	Text   string `json:"error"`
	Code   string `json:"code"`
	status int
}

func fail(w http.ResponseWriter, err error) {
	kind := errorKinds[len(errorKinds)-1]
	if i := slices.IndexFunc(errorKinds, func(k errorKind) bool { return errors.Is(err, k.err) }); i >= 0 {
		kind = errorKinds[i]
	}
	switch kind.status {
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="healnode"`)
	}
	writeJSON(w, kind.status, failure{Text: err.Error(), Code: kind.code})
}

func (f failure) Error() string { return f.Text }

func (f failure) Unwrap() (matches []error) {
	for _, kind := range errorKinds {
		// An older daemon sends no code, so its status and text must do.
		if kind.code == f.Code || f.Code == "" && kind.status == f.status && strings.Contains(f.Text, kind.err.Error()) {
			matches = append(matches, kind.err)
		}
	}
	if f.status == http.StatusBadRequest {
		matches = append(matches, ErrInvalid)
	}
	return matches
}
