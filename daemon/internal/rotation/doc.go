// Package rotation changes the network key of a running overlay.
//
// One member, the [Coordinator], takes all the others through three phases, and
// starts each only when every live member has finished the one before:
//
//	phase    a member accepts   and writes with
//	Install  old and new        old
//	Use      old and new        new
//	Drop     new                new
//
// Members one phase apart can connect, so the overlay is whole wherever the
// coordinator stops. Each member stores its [State] before it answers, and every
// phase may be repeated: to resume a rotation is to run it again.
//
// Rotations are ordered by [Ballot], as proposals are in Paxos. A member that has
// followed one refuses every earlier one. Install takes no key away that is in use,
// so a later rotation is safe from any state that an earlier one left, and once its
// Install has reached everybody, the earlier one can change nothing more.
//
// A member that was down after Install needs no coordinator: it finishes by itself
// when it meets a peer that has dropped the old key.
//
// [State] is pure. [Keeper] applies it to a node's disk and transport, and [Remote]
// carries requests between members.
package rotation
