// Package overlay is the logic of one node: its links, what it knows of its
// neighbours' neighbours, its failure detector, and the bridges of last resort.
// Which links mend a death is left to a healing.Healer.
//
// A Node is a pure state machine. It starts no goroutine, reads no clock and
// does no I/O: Handle takes an input and the time, and returns effects. The
// daemon and the simulator are its two drivers, so a seed that fails in the
// simulator replays a bug of the daemon.
//
// Most rules are level-triggered. They compare the state with what it should
// be, at each tick, and so need no message to arrive in order or at all.
package overlay
