package graphfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A heading is one cell of a header. One that names an end has a marker, which
// says which end, and a subject: "Source device" is "source" and "device".
// Headings are compared in lettersAndDigits form.
type heading struct {
	column          int
	marker, subject string
	rank            rank
}

// rank says how surely a subject is a node. Of two columns, the lower rank wins:
// a table with devices and their sites links the devices.
type rank int

const (
	nodeRank rank = iota
	// keyRank is for an ID or a name that does not say of what.
	keyRank
	addressRank
	siteRank
	unknownRank
	// attributeRank is for what belongs to a node or a link, and is neither.
	attributeRank
)

var subjects = sync.OnceValue(func() map[rank]*regexp.Regexp {
	const key = `(id|nid|name|label)?$`
	return map[rank]*regexp.Regexp{
		nodeRank:    regexp.MustCompile(`^(end|side|endpoint)?(node|vertex|host|router|device|dev|switch|system|sys|server|machine|peer)?` + key),
		keyRank:     regexp.MustCompile(`^(end|side|endpoint)?(id|name|label)$`),
		addressRank: regexp.MustCompile(`^(ip|ipaddr|ipaddress|addr|address|as|asn)$`),
		siteRank:    regexp.MustCompile(`^(site|city|location|pop|station)` + key),
		attributeRank: regexp.MustCompile(`^(port|interface|iface|intf|int|if|termination|slot|rack|zone|region|role|type|kind|status|` +
			`weight|cost|length|speed|bandwidth|latency|vlan|date|time|timestamp|lat|latitude|lon|lng|longitude|description|value|count)` +
			`(s|id|name|no|number|index)?$`),
	}
})

func rankOf(subject string) rank {
	for _, r := range []rank{keyRank, nodeRank, addressRank, siteRank, attributeRank} {
		if subjects()[r].MatchString(subject) {
			return r
		}
	}
	return unknownRank
}

// A convention is a way to mark the two ends.
type convention struct {
	markers [2][]string
	// plain says that nobody names nodes so. Under the others a header may be an
	// edge, as node1,node2 is when a later row has node3.
	plain bool
	// needsSubject says that the markers mean nothing alone.
	needsSubject bool
}

var (
	sourceMarkers = []string{"source", "src", "from", "origin"}
	targetMarkers = []string{"target", "tgt", "dst", "dest", "destination", "to"}
)

// conventions are in order of preference.
var conventions = []convention{
	{markers: [2][]string{{"source", "src"}, {"target", "tgt", "dst", "dest", "destination"}}, plain: true},
	{markers: [2][]string{{"from"}, {"to"}}, plain: true},
	{markers: [2][]string{sourceMarkers, targetMarkers}, plain: true},
	{markers: [2][]string{{"local", "near"}, {"remote", "far", "peer", "neighbor", "neighbour"}}},
	{markers: [2][]string{{"a"}, {"b", "z"}}, needsSubject: true},
	{markers: [2][]string{{"1"}, {"2"}}, needsSubject: true},
	{markers: [2][]string{{"left"}, {"right"}}},
	{markers: [2][]string{{"start"}, {"end"}}},
	{markers: [2][]string{{"parent"}, {"child"}}},
	{markers: [2][]string{{"tail"}, {"head"}}},
	{markers: [2][]string{{"u"}, {"v"}}},
	{markers: [2][]string{{"von", "quelle"}, {"nach", "ziel"}}},
	{markers: [2][]string{{""}, {"remote", "peer", "neighbor", "neighbour", "parent", "uplink", "connectedto"}}},
	{markers: [2][]string{{""}, {""}}, needsSubject: true}, // device,port,device,port
}

// marked returns the cells that have one of the markers before or after their subject.
func marked(cells, markers []string) (found []heading) {
	for column, cell := range cells {
		best := heading{rank: attributeRank}
		for _, marker := range markers {
			consider := func(subject string, has bool) {
				if has && cell != "" && rankOf(subject) < best.rank {
					best = heading{column, marker, subject, rankOf(subject)}
				}
			}
			consider(strings.CutPrefix(cell, marker))
			for _, lead := range []string{"side", "end", "endpoint"} {
				subject, has := strings.CutPrefix(cell, lead+marker)
				consider(subject, has && subject != "")
			}
			for _, key := range []string{"", "id", "name"} {
				subject, has := strings.CutSuffix(cell, marker+key)
				consider(subject+key, has)
			}
		}
		if best.rank < attributeRank {
			found = append(found, best)
		}
	}
	return found
}

// A pairing is two headings that could name the ends.
type pairing struct {
	ends [2]heading
	// plain says that the row is a header whatever follows it.
	plain bool
}

func (p pairing) rank() rank { return max(p.ends[0].rank, p.ends[1].rank) }

// pairings returns the ways in which a row names two ends, best first.
func pairings(r row) (found []pairing) {
	const longest, most = 64, 100 // bytes of a heading, and pairings
	cells := make([]string, len(r.cells))
	for i, cell := range r.cells {
		if len(cell) <= longest {
			cells[i] = lettersAndDigits(cell)
		}
	}
	for _, c := range conventions {
		rights := marked(cells, c.markers[1])
		for _, left := range marked(cells, c.markers[0]) {
			for _, right := range rights {
				if len(found) < most && c.pairs(left, right) {
					found = append(found, pairing{[2]heading{left, right}, c.plain && left.rank < unknownRank})
				}
			}
		}
	}
	unlike := func(p pairing) int {
		if p.ends[0].subject == p.ends[1].subject || p.ends[0].subject+p.ends[1].subject == "" {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(found, func(a, b pairing) int { return 2*int(a.rank()-b.rank()) + unlike(a) - unlike(b) })
	return found
}

func (c convention) pairs(left, right heading) bool {
	switch alike := left.subject == right.subject; {
	case left.column == right.column || left.marker == right.marker && left.column > right.column:
		return false
	case left.rank == unknownRank || right.rank == unknownRank:
		return alike && c.plain
	case c.needsSubject:
		return alike && left.subject != ""
	}
	return max(left.rank, keyRank) == max(right.rank, keyRank) || left.subject == "" || right.subject == ""
}

// isHeadingWord reports whether a cell is a word that heads columns.
func isHeadingWord(cell string) bool {
	word := lettersAndDigits(cell)
	for _, marker := range slices.Concat([]string{"", "local", "remote"}, sourceMarkers, targetMarkers) {
		if subject, has := strings.CutPrefix(word, marker); has && word != "" && rankOf(subject) != unknownRank {
			return true
		}
	}
	return false
}
