// Package doctor explains what keeps a node from linking. Examine runs a list of
// checks on a Subject, which is a snapshot of the node, and each check notes its
// findings. A check may dial other nodes, but changes nothing.
//
// To add a check, write a method of exam in a file of its own, and list it in
// checks. What it must know of the node is a new field of Subject.
package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// checks run in this order, which is that of their findings.
var checks = []struct {
	run func(*exam, context.Context)
	// running marks a check that needs a running node, not only its settings.
	running bool
}{
	{run: (*exam).checkSecrets},
	{run: (*exam).checkState, running: true},
	{run: (*exam).checkDialable, running: true},
	{run: (*exam).checkNames},
	{run: (*exam).checkPeers},
	{run: (*exam).checkKeys},
	{run: (*exam).checkPaths},
	{run: (*exam).checkAdvertised, running: true},
	{run: (*exam).checkRelays, running: true},
	{run: (*exam).checkLinks, running: true},
	{run: (*exam).checkFlapping, running: true},
}

// Subject is what the checks know of a node.
type Subject struct {
	Prober probe.Prober
	// Peers must all answer. Of Join, one is enough.
	Peers, Join []overlay.Target
	// ExposedSecrets has a warning for each secret that others may read.
	ExposedSecrets []string
	// Keys is zero in an open overlay.
	Keys rotation.State

	// The rest is zero if the node does not run.
	Status      overlay.Status
	History     History
	DataDir     string
	SaveFailing bool
	// Undialable says why no other host could dial the node, or is empty.
	Undialable string
	// AddrsGiven says that --advertise has chosen its addresses.
	AddrsGiven bool
	// NoMembers says that it keeps no member list, and so can retire nobody.
	NoMembers bool
}

// Finding is one result of a check.
type Finding struct {
	Level Level
	// Check is what was examined. Text says what was found, and what to do.
	Check, Text string
}

// Level says how much a Finding matters.
type Level string

// The levels of a Finding.
const (
	Fine    Level = "ok"
	Warning Level = "warning"
	Problem Level = "problem"
)

// Examine runs every check that applies.
func Examine(ctx context.Context, s Subject) []Finding {
	e := exam{Subject: s}
	for _, check := range checks {
		if !check.running || s.Status.ID != "" {
			check.run(&e, ctx)
		}
	}
	return e.findings
}

// exam is a diagnosis under way.
type exam struct {
	Subject
	// checkPeers fills these for later checks: met are the nodes that answered, and
	// helpers those of them that are fit to link to.
	met     []protocol.ID
	helpers []probe.Result

	findings []Finding
}

func (e *exam) note(level Level, check, format string, args ...any) {
	// An address may be in several lists.
	text := fmt.Sprintf(format, args...)
	if !slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Text == text }) {
		e.findings = append(e.findings, Finding{level, check, text})
	}
}

func (e *exam) checkSecrets(context.Context) {
	for _, warning := range e.ExposedSecrets {
		e.note(Warning, "secrets", "%s", warning)
	}
}

func (e *exam) checkState(context.Context) {
	if e.SaveFailing {
		e.note(Warning, "state", "the state cannot be saved; free some space in %s", e.DataDir)
	}
}
