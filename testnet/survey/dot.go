package survey

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/healnode/healnode/overlay"
)

// WriteDOT writes the graph for Graphviz. Base edges are grey, healing links
// red and bold, bridges blue and dashed, and whatever is dead or broken dotted.
func (g Graph) WriteDOT(w io.Writer) error {
	var out strings.Builder
	out.WriteString("graph overlay {\n  overlap=false;\n")
	for _, node := range g.Nodes {
		fmt.Fprintf(&out, "  %s [label=%s, state=%s", dotString(string(node.ID)), dotString(node.Name), dotString(string(node.State)))
		for _, pair := range g.attributes(node.ID) {
			fmt.Fprintf(&out, ", %s=%s", dotString(pair[0]), dotString(pair[1]))
		}
		if node.State != Live {
			out.WriteString(", style=dotted, fontcolor=gray50")
		}
		out.WriteString("];\n")
	}
	for _, edge := range g.edges() {
		fmt.Fprintf(&out, "  %s -- %s [kinds=%s, state=%s, %s", dotString(string(edge.Ends[0])), dotString(string(edge.Ends[1])),
			dotString(edge.kindList()), dotString(string(edge.State)), edge.dotLook())
		for _, pair := range g.linkAttributes(edge) {
			fmt.Fprintf(&out, ", %s=%s", pair[0], dotString(pair[1]))
		}
		out.WriteString("];\n")
	}
	out.WriteString("}\n")
	_, err := io.WriteString(w, out.String())
	return err
}

func (l Link) dotLook() string {
	switch {
	case l.State == deadEdge:
		return "color=gray75, style=dotted"
	case l.State == overlay.Broken:
		return "color=orange, style=dotted"
	case l.Is(overlay.Base):
		return "color=gray50"
	case l.Is(overlay.Healing):
		return "color=red, style=bold"
	default:
		return "color=blue, style=dashed"
	}
}

// dotEscaper also covers what Graphviz expands in a label: \N and &entity;.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)

func dotString(text string) string { return `"` + dotEscaper.Replace(visible(text)) + `"` }

// visible replaces what DOT and XML cannot hold, or a terminal would obey.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) && r != unicode.ReplacementChar {
			return r
		}
		return '?'
	}, text)
}
