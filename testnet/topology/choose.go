package topology

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Live returns the graph without its dead nodes and their edges.
func (g *Graph) Live() *Graph {
	live := &Graph{Notes: g.Notes, Tags: map[int]map[string]string{}, Addrs: map[int][]string{}}
	numbers := make([]int, len(g.Nodes))
	for u, node := range g.Nodes {
		if g.Dead[u] {
			continue
		}
		numbers[u], live.Nodes = len(live.Nodes), append(live.Nodes, node)
		if tags, has := g.Tags[u]; has {
			live.Tags[numbers[u]] = tags
		}
		if addrs, has := g.Addrs[u]; has {
			live.Addrs[numbers[u]] = addrs
		}
	}
	for _, edge := range g.Edges {
		if !g.Dead[edge[0]] && !g.Dead[edge[1]] {
			live.Edges = append(live.Edges, [2]int{numbers[edge[0]], numbers[edge[1]]})
		}
	}
	return live
}

// Find returns the node with this ID, or else the one node with this label or name.
func (g *Graph) Find(key string) (int, error) {
	if u := slices.IndexFunc(g.Nodes, func(n Node) bool { return n.ID == key }); u >= 0 {
		return u, nil
	}
	var ids []string
	found := -1
	for u, node := range g.Nodes {
		if node.Label == key {
			found, ids = u, append(ids, node.ID)
		}
	}
	if len(ids) > 1 {
		return 0, fmt.Errorf("%d nodes have the label %q; give one of their IDs: %s", len(ids), key, some(ids))
	}
	if found < 0 {
		found = slices.Index(g.Names(), key)
	}
	if found < 0 {
		return 0, fmt.Errorf(`no live node has the ID or label %q; "healnode topology" lists them`, key)
	}
	return found, nil
}

// Tagged returns the nodes whose tag has this value. It is an error if there is none.
func (g *Graph) Tagged(key, value string) (nodes []int, err error) {
	keys, values := map[string]bool{}, map[string]bool{}
	for u := range g.Nodes {
		for k, v := range g.Tags[u] {
			if keys[k] = true; k == key {
				values[v] = true
			}
			if k == key && v == value {
				nodes = append(nodes, u)
			}
		}
	}
	switch {
	case len(nodes) > 0:
		return nodes, nil
	case len(values) > 0:
		return nil, fmt.Errorf("no live node has %s=%s; the values of that tag are %s", key, value, some(slices.Sorted(maps.Keys(values))))
	case len(keys) > 0:
		return nil, fmt.Errorf("no live node has the tag %q; the tags are %s", key, some(slices.Sorted(maps.Keys(keys))))
	}
	return nil, fmt.Errorf(`no live node has a tag or attribute %q; "healnode graph" exports an overlay with its tags`, key)
}

// some quotes the first few names.
func some(names []string) string {
	const most = 12
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.80q", name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// Captions returns what to call each node before a person: its label, or its ID if
// another node goes by that label too.
func (g *Graph) Captions() []string {
	uses := make(map[string]int, len(g.Nodes))
	for _, node := range g.Nodes {
		if uses[node.ID]++; node.Label != node.ID {
			uses[node.Label]++
		}
	}
	captions := make([]string, len(g.Nodes))
	for u, node := range g.Nodes {
		if captions[u] = node.Label; node.Label == "" || uses[node.Label] > 1 {
			captions[u] = node.ID
		}
	}
	return captions
}
