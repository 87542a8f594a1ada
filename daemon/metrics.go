package daemon

import (
	"cmp"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/overlay"
)

// serveMetrics keeps nothing between scrapes, so a node that nobody scrapes
// pays nothing.
func (n *Node) serveMetrics(c *api.Call) error {
	s := sample{saveFailing: n.saver.failing.Load(), circuits: n.relay.Circuits(), relayedBytes: n.relay.Bytes()}
	err := n.callPromptly(c.Context(), func(l *loop) {
		s.status, s.tally, s.stalls = l.core.Outline(), l.tally.clone(), l.core.Counts()["own-stall"]
		s.status.Settled = l.settled()
		s.members, s.complete = l.core.Members()
	})
	if err != nil {
		return err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(s, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor would take more memory than the few kilobytes that it saves.
	return c.Delegate(promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
}

// sample is a node at the moment of a scrape. No label takes its value from a
// peer or a message, so the number of series never changes.
type sample struct {
	status overlay.Status
	tally
	stalls       uint64
	saveFailing  bool
	circuits     int
	relayedBytes uint64
	members      []overlay.Member
	complete     bool
}

// Describe promises nothing, as the registry lives for one scrape.
func (sample) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (s sample) Collect(out chan<- prometheus.Metric) {
	s.collectState(out)
	s.collectMembers(out)
	s.collectRelays(out)
	s.collectHealing(out)
	s.collectTraffic(out)
}

func (s sample) collectState(out series) {
	status := s.status
	out.gauge("info", "Always 1. The labels say which node this is.", 1,
		"id", string(status.ID), "name", status.Name, "network", status.Network, "protocol", status.Protocol)
	out.gauge("incarnation", "Grows at each start and each return.", float64(status.Incarnation))
	out.gauge("settled", "1 if no repair or set-up is under way.", oneIf(status.Settled))
	out.gauge("leading", "1 if the node leads its piece of the overlay.", oneIf(status.Leader == status.ID))
	for _, kind := range []overlay.Kind{overlay.Base, overlay.Healing, overlay.Bridge} {
		count := countLinks(status, func(l overlay.LinkStatus) bool { return slices.Contains(l.Kinds, kind) })
		out.gauge("links", "Links by their reason to exist. One link may have several.", count, "kind", string(kind))
	}
	for _, state := range []overlay.LinkState{overlay.Up, overlay.Broken} {
		count := countLinks(status, func(l overlay.LinkStatus) bool { return l.State == state })
		out.gauge("peers", "Linked peers, by the state of the link.", count, "state", string(state))
	}
	out.gauge("dead_edges", "Base edges whose far end is dead and being redialled.", float64(len(status.DeadEdges)))
	out.gauge("forgotten_edges", "Dead base edges that are no longer redialled.", float64(status.ForgottenEdges))
	out.gauge("places", "Places in repair trees.", float64(len(status.Places)))
	out.gauge("max_trees", "The most places that the node holds once settled.", float64(status.MaxTrees))
	out.gauge("save_failing", "1 while the state cannot be written to the data directory.", oneIf(s.saveFailing))
}

func (s sample) collectMembers(out series) {
	counts := map[overlay.MemberStatus]float64{}
	for _, m := range s.members {
		counts[m.Status]++
	}
	for _, status := range []overlay.MemberStatus{overlay.Alive, overlay.Left, overlay.Failed} {
		out.gauge("members", "Members in this node's list, by status.", counts[status], "status", string(status))
	}
	out.gauge("members_complete", "1 if the node keeps a member list, and none may be missing from it.", oneIf(s.complete))
}

func (s sample) collectRelays(out series) {
	status, relay := s.status, cmp.Or(s.status.Relay, new(overlay.RelayStatus))
	for _, r := range []overlay.Reachability{overlay.Public, overlay.Private, overlay.Unknown} {
		out.gauge("reachability", "1 for what the node knows of whether it can be dialled.", oneIf(status.Reachability == r), "state", string(r))
	}
	out.gauge("relayed_links", "Links that are up through a relay.", countLinks(status, func(l overlay.LinkStatus) bool { return l.Via != "" }))
	out.gauge("links_without_relay", "Broken links that no relay can carry.", countLinks(status, func(l overlay.LinkStatus) bool { return l.NoRelay }))
	out.gauge("reservations", "Relays at which the node holds a reservation.", float64(len(relay.Reservations)))
	out.gauge("relay_clients", "Nodes that hold a reservation here.", float64(len(relay.Clients)))
	out.gauge("relay_circuits", "Connections that the node carries for others.", float64(s.circuits))
	out.counter("relay_bytes_total", "Bytes that it has carried for others.", s.relayedBytes)
}

func (s sample) collectHealing(out series) {
	for _, t := range overlay.EventTypes() {
		out.counter("events_total", "Events, by type.", s.events[t], "type", string(t))
	}
	for _, cause := range []string{overlay.CauseCrash, overlay.CauseSilence, overlay.CauseRestart} {
		out.counter("peer_deaths_total", "Linked peers found dead, by how.", s.deaths[cause], "cause", cause)
	}
	out.counter("dial_failures_total", "Dials for a link that made no connection.", s.dialsFailed)
	out.counter("stalls_total", "Times that the node found that it had itself been paused or starved.", s.stalls)

	buckets := map[float64]uint64{}
	for i, bound := range repairBuckets {
		buckets[bound] = s.repairsWithin[i]
	}
	out <- prometheus.MustNewConstHistogram(describe("repair_duration_seconds", "This node's part in each repair."),
		s.repairs, s.repairSeconds, buckets)
}

func (s sample) collectTraffic(out series) {
	out.counter("link_frames_sent_total", "Frames queued for peers, heartbeats included.", s.framesSent)
	out.counter("link_sent_bytes_total", "Bytes in those frames.", s.bytesSent)
	out.counter("broadcasts_sent_total", "Broadcasts accepted from this node's applications.", s.broadcastsSent)
	out.counter("broadcasts_throttled_total", "Times that a sender was told to slow down.", s.broadcastsThrottled)
	out.counter("broadcasts_received_total", "Broadcasts delivered here, the node's own included.", s.broadcastsReceived)
	out.counter("broadcasts_missed_total", "Broadcasts lost in an outage, each counting once for every 32 KiB.", s.broadcastsMissed)
	out.counter("direct_messages_received_total", "Messages delivered that were for this node alone.", s.directReceived)
	out.counter("message_received_bytes_total", "Bytes in the delivered messages of both kinds.", s.bytesReceived)
}

// series takes labels as a name, then a value, and so on.
type series chan<- prometheus.Metric

func (out series) gauge(name, help string, value float64, labels ...string) {
	out <- prometheus.MustNewConstMetric(describe(name, help, labels...), prometheus.GaugeValue, value)
}

func (out series) counter(name, help string, value uint64, labels ...string) {
	out <- prometheus.MustNewConstMetric(describe(name, help, labels...), prometheus.CounterValue, float64(value))
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	named := prometheus.Labels{}
	for pair := range slices.Chunk(labels, 2) {
		named[pair[0]] = pair[1]
	}
	return prometheus.NewDesc("healnode_"+name, help, nil, named)
}

func countLinks(status overlay.Status, match func(overlay.LinkStatus) bool) (count float64) {
	for _, link := range status.Links {
		count += oneIf(match(link))
	}
	return count
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
