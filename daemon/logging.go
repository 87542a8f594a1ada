package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	peerFlag = "--peer"
	joinFlag = "--join"

	// The table of warnings holds this many subjects, and causes for each.
	maxWarnedSubjects = protocol.MaxLinks
	maxWarnedCauses   = 8
)

func (n *Node) noteTargets(flag string, targets []overlay.Target) {
	for _, target := range targets {
		for _, addr := range target.Addrs {
			n.targets[addr] = flag
		}
	}
}

// addedAddrs are the addresses of peers that were given to the running node.
type addedAddrs struct {
	mu    sync.Mutex
	addrs map[string]bool
}

func (a *addedAddrs) note(addrs []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.addrs == nil || len(a.addrs) >= maxWarnedSubjects {
		a.addrs = map[string]bool{}
	}
	for _, addr := range addrs {
		a.addrs[addr] = true
	}
}

func (a *addedAddrs) has(addr string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.addrs[addr]
}

// logDialError warns of what the operator can fix: an address that they gave,
// or one at which another node has turned up. Other peers just died.
func (n *Node) logDialError(target overlay.Target, err *transport.DialError) {
	for _, failure := range err.Failures {
		addr := failure.Addr.String()
		flag := n.targets[addr]
		if flag == "" && n.added.has(addr) {
			flag = peerFlag
		}
		subject, cause := addr, string(failure.Cause)
		if failure.Cause == transport.WrongIdentity {
			// This is about the peer that is missing. A link to the node that has its
			// address must not make it news again.
			subject, cause = cmp.Or(string(target.Peer), addr), cause+" "+failure.Found.String()
		}
		level := slog.LevelDebug
		if (flag != "" || failure.Cause == transport.WrongIdentity) && n.warnings.isNew(subject, cause) {
			level = slog.LevelWarn
		}
		n.log.LogAttrs(n.ctx, level, "cannot link to "+failure.String(),
			present(slog.String("flag", flag), slog.String("peer", string(target.Peer)))...)
	}
}

func (n *Node) logClosed(remote peer.ID, cause error) {
	level := slog.LevelDebug
	for _, fault := range []error{errMalformed, protocol.ErrFrameTooLarge, transport.ErrQueueFull} {
		if errors.Is(cause, fault) && n.warnings.isNew(remote.String(), fault.Error()) {
			level = slog.LevelWarn
		}
	}
	n.log.Log(n.ctx, level, "a stream ended", "peer", remote.String(), "cause", cause)
}

// journal is a handler like any other, so a log that blocks cannot hold up the
// loop. Applications' messages are not the log's to read.
func (n *Node) journal() Handler {
	types := slices.DeleteFunc(overlay.EventTypes(), func(t overlay.EventType) bool {
		return t == overlay.MessageReceived || t == overlay.Traced
	})
	return Handler{Filter{Types: types}, n.logEvent}
}

func (n *Node) logEvent(ctx context.Context, event Event) {
	level := slog.LevelInfo
	attrs := present(slog.String("name", event.Name), slog.String("peer", string(event.Peer)),
		slog.String("from", string(event.From)), slog.String("cause", event.Cause))
	switch event.Type {
	case overlay.PeerRefused:
		if level = slog.LevelDebug; n.warnings.isNew(string(event.Peer), event.Cause) {
			level = slog.LevelWarn
		}
	case overlay.LinkUp:
		n.warnings.forget(string(event.Peer))
	case overlay.MemberJoin:
		if string(event.Peer) == n.dir.ID.String() {
			return // "node started" has said so
		}
	case overlay.MemberUpdate:
		level = slog.LevelDebug
	case overlay.LinkBroken:
		level = slog.LevelWarn
	case overlay.Gap:
		level, attrs = slog.LevelWarn, append(attrs, slog.Uint64("missed", event.Missed))
	}
	if len(event.Kinds) > 0 {
		attrs = append(attrs, slog.Any("kinds", event.Kinds))
	}
	n.log.LogAttrs(ctx, level, string(event.Type), attrs...)
}

func present(attrs ...slog.Attr) []slog.Attr {
	return slices.DeleteFunc(attrs, func(a slog.Attr) bool { return a.Value.String() == "" })
}

// warnings remembers what has been said about each address or peer, so that a
// retry does not say it again.
type warnings struct {
	mu   sync.Mutex
	said map[string][]string
}

func (w *warnings) isNew(subject, cause string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	causes := w.said[subject]
	if slices.Contains(causes, cause) || len(causes) == maxWarnedCauses {
		return false
	}
	if w.said == nil || causes == nil && len(w.said) == maxWarnedSubjects {
		w.said = map[string][]string{}
	}
	w.said[subject] = append(causes, cause)
	return true
}

// forget makes the subject's next trouble news again.
func (w *warnings) forget(subject string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.said, subject)
}
