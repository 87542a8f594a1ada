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
//
// # Parts
//
// A Node decides little itself. It is made of parts, one package each under
// overlay/internal, which keep their state private and do not call one another:
//
//	session    connections, Hellos, dials and clones
//	roster     the table of peers, and who is dead
//	addresses  where hosts are, if not where they began
//	link       which peers are links, and why
//	templink   early dials, and traffic on them until a repair has ended
//	detector   suspicion, witnesses and verdicts
//	obituary   telling a live host that it is held dead
//	will       this node's will, and its neighbours'
//	edges      base edges, live and dead
//	backbone   base edges in place of a retired member's
//	join       entering through a --join address
//	repair     running the healer
//	label      leaders and heartbeats
//	partition  finding other leaders, and bridges to them
//	inquiry    asking a node where it stands
//	traffic    applications' messages
//	members    the member list
//	query      questions to members
//
// Five more get to peers that cannot be dialled. relays.go connects them:
//
//	dialback     whether this node can be dialled
//	reservation  its reservations at relays
//	relay        its clients, as a relay
//	route        the race of direct and relayed dials
//	punch        making relayed links direct
//
// They share a clock (package clock) and the messages (package wire). Each part
// declares what it needs of the node as an interface, Env, which env.go implements.
// A part that keeps state for each peer has one opaque field in the peer record.
//
// Whatever concerns several parts has one function in notify.go that tells them in
// order: a connection opened, a link came up, a host is dead. receive.go hands each
// message to the part that it is for.
package overlay
