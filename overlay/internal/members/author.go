package members

import (
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// author writes this node's own records.
type author struct {
	cfg     *Config
	clock   *clock.Clock
	env     Env
	publish func(*record.Record)

	incarnation uint64
	// stamp is that of the last record written.
	stamp record.Stamp
	left  bool

	addrs        []string
	tags         map[string]string
	profileStale bool

	neighbors ordered.Table[record.Key, tie]
	// verdicts are the latest, oldest first.
	verdicts []verdict
	// tiesStale says that the ties have changed, first at firstChange and last at lastChange.
	tiesStale               bool
	firstChange, lastChange time.Duration

	// outranked says that another process has written a higher record under this
	// identity. nextOutrank is the earliest time to go above it.
	outranked   bool
	nextOutrank time.Duration
}

type tie struct {
	Neighbor
	key record.Key
}

type verdict struct {
	record.Verdict
	at time.Duration
}

func (a *author) begin(incarnation uint64) {
	// A node that returns was out of touch, so its verdicts were probably wrong.
	a.incarnation, a.verdicts = incarnation, nil
	a.stamp.Epoch, a.stamp.Boot = max(a.stamp.Epoch, incarnation), a.cfg.Boot
	if a.stamp.Version == 0 {
		a.profileStale = true
		a.writeTies()
	} else {
		a.markTiesStale()
	}
}

func (a *author) setAddrs(addrs []string) {
	a.profileStale = a.profileStale || !slices.Equal(addrs, a.addrs)
	a.addrs = addrs
}

func (a *author) setTags(tags map[string]string) {
	a.profileStale = a.profileStale || !maps.Equal(tags, a.tags)
	a.tags = tags
}

func (a *author) link(n Neighbor) {
	t := tie{n, record.KeyOf(n.Host.ID())}
	if old, _ := a.neighbors.Get(t.key); old != t {
		a.neighbors.Set(t.key, t)
		a.markTiesStale()
	}
}

func (a *author) unlink(id protocol.ID) {
	a.neighbors.Delete(record.KeyOf(id))
	a.markTiesStale()
}

func (a *author) convict(v record.Verdict) {
	a.verdicts = append(a.verdicts, verdict{v, a.clock.Now()})
	a.verdicts = a.verdicts[max(0, len(a.verdicts)-record.MaxVerdicts):]
	a.markTiesStale()
}

func (a *author) markTiesStale() {
	if !a.tiesStale {
		a.tiesStale, a.firstChange = true, a.clock.Now()
	}
	a.lastChange = a.clock.Now()
}

// outrank takes the stamp of a record of this node's that it has not written: an earlier
// process did, and its save was lost.
func (a *author) outrank(theirs record.Stamp) {
	a.outranked = true
	a.stamp.Epoch, a.stamp.Version = max(a.stamp.Epoch, theirs.Epoch), max(a.stamp.Version, theirs.Version)
}

func (a *author) flush() {
	if a.left {
		return
	}
	// Two clones that no node has caught would otherwise outrank each other without pause.
	if a.outranked && a.clock.Due(a.nextOutrank) {
		a.env.Count("record-outranked")
		a.outranked, a.nextOutrank, a.profileStale = false, a.clock.Now()+a.clock.Silence, true
		a.markTiesStale()
	}
	if a.profileStale {
		a.profileStale = false
		a.write(record.Record{Kind: record.Profile, Name: a.cfg.Name, Addrs: a.addrs, Tags: a.tags})
	}
	// A repair changes several links, and one record at its end says it all. It also
	// keeps the list's work out of the repair's way.
	if a.tiesStale && (a.clock.Due(a.firstChange+a.clock.Heartbeat*3/4) || a.clock.Due(a.lastChange+a.clock.Heartbeat/16) && !a.env.Rewiring()) {
		a.writeTies()
	}
}

// ties returns a draft of them as they are now.
func (a *author) ties() record.Record {
	draft := record.Record{Kind: record.Ties, Incarnation: a.incarnation, Links: make([]record.Link, a.neighbors.Len())}
	for i, t := range a.neighbors.Values() {
		draft.Links[i] = record.Link{Key: t.key, Incarnation: t.Host.Incarnation(), Broken: t.Broken}
		if t.Mute && len(draft.Mute) < record.MaxMute {
			draft.Mute = append(draft.Mute, record.Mute{Host: t.Host, Name: t.Name})
		}
	}
	for _, v := range a.verdicts {
		draft.Verdicts = append(draft.Verdicts, v.Verdict)
	}
	return draft
}

func (a *author) writeTies() {
	// A verdict has done its work once every node has seen it, or the grace has run out.
	a.verdicts = slices.DeleteFunc(a.verdicts, func(v verdict) bool { return a.clock.Now()-v.at > 2*grace*a.clock.Silence })
	a.tiesStale = false
	a.write(a.ties())
}

func (a *author) leave() {
	a.flush()
	last := a.ties()
	last.Links, last.Mute, last.Left, a.left = nil, nil, true, true
	a.write(last)
}

func (a *author) write(draft record.Record) {
	a.stamp.Version = min(a.stamp.Version+1, protocol.MaxCounter)
	draft.ID, draft.Incarnation, draft.Stamp = a.cfg.ID, a.incarnation, a.stamp
	a.publish(record.Sign(draft, a.cfg.Signer))
}

func (a *author) retire(id protocol.ID, incarnation uint64) {
	// Whoever writes it, the retirement of a later incarnation wins.
	stamp := record.Stamp{Epoch: incarnation, Boot: a.cfg.Boot}
	a.publish(record.Sign(record.Record{Kind: record.Retirement, ID: id, Incarnation: incarnation, Stamp: stamp, Author: a.cfg.ID}, a.cfg.Signer))
}
