package daemon

import (
	"errors"
	"maps"
	"net"
	"regexp"
	"slices"
	"strconv"

	"github.com/healnode/healnode/daemon/internal/api"
)

// metaLabel begins the names of all labels. Prometheus drops those that begin with two
// underscores unless a rule keeps them, so no member can set job or instance.
const metaLabel = "__meta_healnode_"

var notInLabelName = regexp.MustCompile(`[^a-zA-Z0-9_]`)

// targetGroup is an entry of Prometheus's HTTP service discovery.
type targetGroup struct {
	Targets []string          `json:"targets"`
	Labels  map[string]string `json:"labels"`
}

func (n *Node) servePrometheusTargets(c *api.Call) error {
	filter, err := memberFilterOf(c.Query)
	if err != nil {
		return err
	}
	port, portTag := c.Query.Get("port"), c.Query.Get("port-tag")
	if port != "" && !isPort(port) {
		return invalidError{errors.New("?port= must be a number from 1 to 65535")}
	}
	if port == "" && portTag == "" {
		_, port, _ = net.SplitHostPort(n.API())
	}
	list, err := n.Members(c.Context(), liveMembers(filter.Tags))
	if err != nil {
		return err
	}
	return api.Answer(c, targetGroups(list.Members, portTag, port))
}

// targetGroups takes each port from a tag, or else from fallback. It leaves out a member
// with no host or no valid port, which must not spoil the targets of the rest.
func targetGroups(members []Member, portTag, fallback string) []targetGroup {
	groups := []targetGroup{}
	for _, m := range members {
		port, tagged := m.Tags[portTag]
		if !tagged {
			port = fallback
		}
		if m.Host != "" && isPort(port) {
			groups = append(groups, targetGroup{[]string{net.JoinHostPort(m.Host, port)}, targetLabels(m)})
		}
	}
	return groups
}

func targetLabels(m Member) map[string]string {
	labels := map[string]string{metaLabel + "id": string(m.ID), metaLabel + "name": m.Name}
	for _, key := range slices.Sorted(maps.Keys(m.Tags)) {
		// Of keys that become the same name, one that is spelt so wins, or else the first.
		name := notInLabelName.ReplaceAllString(key, "_")
		if _, taken := labels[metaLabel+"tag_"+name]; !taken || name == key {
			labels[metaLabel+"tag_"+name] = m.Tags[key]
		}
	}
	return labels
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0
}
