// Package daemon embeds a node of a self-healing overlay. [Start] runs one from
// a [Config]. The [Node] lists its links and the members, reports events,
// broadcasts, sends, asks queries, names owners, and lends its libp2p host, until
// [Node.Leave] or [Node.Close]. [Client] does much
// the same for a daemon in another process. [Crawl] and [Observer] look at a
// whole overlay without joining it.
//
// # Goroutines
//
// One goroutine, the loop, owns the overlay's state machine, its timer, the table
// of open links, the unanswered requests, the counters and the doctor's history.
// It gives the state machine one input at a time and carries out the effects. It
// waits for inputs and for nothing else, so no peer, disk, log or reader can hold
// up a repair. Other goroutines reach it in two ways: they post an input to its
// inbox, or have it run a function and wait for that. The methods of [Node] do the
// second.
//
// All that can block has a goroutine of its own:
//   - Each link has a reader, which decodes frames and posts them in order, and a
//     writer, which drains a bounded queue that the loop fills.
//   - Each dial and each search of the DHT posts its result when it ends.
//   - The saver owns the state file, and writes the latest state that the loop gave it.
//   - Discovery owns the DHT's upkeep, and a watcher polls the host's addresses.
//   - Each [Handler], and the log of events, reads its own queue in the event
//     broker. The loop only appends to those queues.
//   - Each run of a [QueryHandler] posts its answer, and one goroutine exchanges
//     the [SharedState]. Replies and changes to the members wait in queues too.
//   - Each HTTP request, and each observer's stream, is a caller like any other. A
//     diagnosis or crawl belongs to its caller, and dials connections of its own.
//
// When the loop ends, its goroutine closes the ports, waits for the others, saves
// the state, frees the data directory, and last of all stops the HTTP server.
package daemon
