// Package compose writes the Docker Compose file of a testnet: a container for
// each node of a topology, and one that serves the live view.
package compose

import (
	_ "embed"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/healnode/healnode/testnet/topology"
)

// MaxNodes keeps a testnet within the 1023 ports of a Linux bridge.
const MaxNodes = 1000

// Options say what a file holds beside the topology.
type Options struct {
	// Origin names the topology, for a comment.
	Origin string
	// Flags are passed to every "healnode run", such as --protocol=dash.
	Flags []string
	// Checkout is healnode's source, from where the file will be.
	Checkout string
	// Private is how many nodes, the last ones, are on a network of their own.
	Private int
}

//go:embed compose.yml.tmpl
var layout string

type service struct {
	Name, ID, Label string
	Degree          int
	Flags           []string
	// Networks is empty for a node that is on the usual one alone.
	Networks []string
}

// Write writes the file. The services are node1, node2 and so on, in the order
// of g's nodes.
func Write(w io.Writer, g *topology.Graph, options Options) error {
	if len(g.Nodes) > MaxNodes {
		return fmt.Errorf(`the topology has %d nodes and a Docker network takes %d; "healnode simulate" takes larger ones`, len(g.Nodes), MaxNodes)
	}
	if options.Private < 0 || options.Private > 0 && options.Private >= len(g.Nodes) {
		return fmt.Errorf("--private is %d; give 0 to %d, since some node must be left to relay", options.Private, len(g.Nodes)-1)
	}
	all := services(g, options.Flags)
	separate(all, g, options.Private)
	file, err := template.New("").Funcs(template.FuncMap{"scalar": scalar, "list": list, "remark": strconv.Quote}).Parse(layout)
	if err != nil {
		return err
	}
	return file.Execute(w, struct {
		Options
		Services []service
		Edges    int
		Interval time.Duration
	}{options, all, len(g.Edges), streamInterval(len(g.Nodes))})
}

// streamRate is the broadcasts a second of all nodes together. Each sends its
// share, so that no kill ends the stream.
const streamRate = 24

func streamInterval(nodes int) time.Duration {
	return (time.Duration(nodes) * time.Second / streamRate).Round(time.Millisecond)
}

func serviceName(i int) string { return fmt.Sprint("node", i+1) }

func services(g *topology.Graph, flags []string) []service {
	all := make([]service, len(g.Nodes))
	for i, node := range g.Nodes {
		all[i] = service{Name: serviceName(i), ID: node.ID, Label: node.Label, Flags: slices.Concat([]string{"run", "--open"}, flags)}
	}
	for _, edge := range g.Edges {
		earlier, later := &all[min(edge[0], edge[1])], &all[max(edge[0], edge[1])]
		later.Flags = append(later.Flags, "--peer="+earlier.Name+":7420")
		earlier.Degree++
		later.Degree++
	}
	for _, i := range firstOfEachPiece(g)[1:] {
		// Pieces that never meet would each have a DHT of their own, and no bridge.
		all[i].Flags = append(all[i].Flags, "--join="+all[0].Name+":7420", "--degree=0")
	}
	return all
}

// separate moves the last nodes to the network "site". Of the others, the first two are
// on both networks, so that one relay may die, and so is any with a base edge to the site.
func separate(all []service, g *topology.Graph, private int) {
	if private == 0 {
		return
	}
	first, both := len(all)-private, []string{"overlay", "site"}
	for i := range all {
		if i >= first {
			all[i].Networks = []string{"site"}
		} else if i < 2 {
			all[i].Networks = both
		}
	}
	for _, edge := range g.Edges {
		if earlier, later := min(edge[0], edge[1]), max(edge[0], edge[1]); earlier < first && later >= first {
			all[earlier].Networks = both
		}
	}
}

func firstOfEachPiece(g *topology.Graph) (firsts []int) {
	earlier := make([]int, len(g.Nodes)) // of the same piece; the first has itself
	for i := range earlier {
		earlier[i] = i
	}
	first := func(i int) int {
		for earlier[i] != i {
			i = earlier[i]
		}
		return i
	}
	for _, edge := range g.Edges {
		a, b := first(edge[0]), first(edge[1])
		earlier[max(a, b)] = min(a, b)
	}
	for i := range earlier {
		if earlier[i] == i {
			firsts = append(firsts, i)
		}
	}
	return firsts
}

// scalar quotes text for YAML, which knows all of Go's escapes,
// and keeps Compose from finding variables in it.
func scalar(text string) string {
	return strconv.Quote(strings.ReplaceAll(text, "$", "$$"))
}

func list(texts []string) string {
	items := make([]string, len(texts))
	for i, text := range texts {
		items[i] = scalar(text)
	}
	return "[" + strings.Join(items, ", ") + "]"
}
