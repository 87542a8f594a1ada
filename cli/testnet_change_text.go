package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/testnet/local"
)

// captions holds the labels that read better than a node's name, such as DE for 4.
type captions map[string]string

// testnetCaptions takes only labels that are short, and that commands accept
// for that node. They are a nicety, so any failure leaves the names.
func testnetCaptions(net *local.Testnet) captions {
	const longest = 20
	nodes, _ := net.Nodes()
	uses, labels := map[string]int{}, captions{}
	for _, node := range nodes {
		for _, word := range []string{node.Name, node.ID, node.Label} {
			uses[strings.ToLower(word)]++
		}
	}
	for _, node := range nodes {
		if uses[strings.ToLower(node.Label)] == 1 && len(node.Label) <= longest {
			labels[node.Name] = node.Label
		}
	}
	return labels
}

func (c captions) of(name string) string { return printable(cmp.Or(c[name], name)) }

func (r changeReport) draw(out *screen, prefix string, names captions) {
	out.printf("%s%s %s%s\n", out.paint(faint, prefix), r.Action, out.paint(bold, r.subject(names)), r.outcome(out))
	if len(r.Noticed) > 0 {
		out.row("noticed", r.witnesses(out, names)...)
	}
	drawLinks(out, "added", green, r.Added, names)
	drawLinks(out, "dropped", yellow, r.Dropped, names)
	verdict := r.Check
	verdict.WorstDegree.Node = names.of(verdict.WorstDegree.Node)
	drawVerdict(out, verdict)
}

func (r changeReport) subject(names captions) string {
	const mostNamed = 6
	if len(r.Nodes) == 0 || len(r.Nodes) > mostNamed {
		return counted(len(r.Nodes), "node")
	}
	shown := make([]string, len(r.Nodes))
	for i, name := range r.Nodes {
		if shown[i] = "node " + printable(name); names[name] != "" {
			shown[i] += " (" + names.of(name) + ")"
		}
	}
	return strings.Join(shown, ", ")
}

func (r changeReport) outcome(out *screen) string {
	lost, verb := "", "settled"
	if r.Lost > 0 {
		lost, verb = ", "+counted(r.Lost, "link")+" lost", "repaired"
	}
	switch {
	case !r.Settled:
		return lost + ": " + out.paint(red, "not settled")
	case r.Millis == 0:
		return lost + ": no link changed"
	default:
		return fmt.Sprintf("%s: %s in %s", lost, verb, out.paint(cyan, elapsedMillis(r.Millis)))
	}
}

// witnesses lists who noticed a death, then how and when.
func (r changeReport) witnesses(out *screen, names captions) []string {
	var by, causes []string
	for _, notice := range r.Noticed {
		if name := names.of(notice.By); !slices.Contains(by, name) {
			by = append(by, name)
		}
		if cause := printable(notice.Cause); !slices.Contains(causes, cause) {
			causes = append(causes, cause)
		}
	}
	when := elapsedMillis(r.Noticed[0].Millis)
	if last := elapsedMillis(r.Noticed[len(r.Noticed)-1].Millis); last != when {
		when += " to " + last
	}
	return append(by, out.paint(faint, fmt.Sprintf("(%s, after %s)", strings.Join(causes, " or "), when)))
}

func drawLinks(out *screen, label string, color ink, links [][2]string, names captions) {
	if len(links) == 0 {
		return
	}
	items := make([]string, len(links))
	for i, link := range links {
		items[i] = out.paint(color, names.of(link[0])+out.glyph("─", "--")+names.of(link[1]))
	}
	out.row(label, items...)
}
