package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/topology"
)

func topologyCommand() *cli.Command {
	return &cli.Command{
		Name:      "topology",
		Usage:     "show how a topology is understood",
		ArgsUsage: "TOPOLOGY",
		Description: "TOPOLOGY is a file (GraphML, GML, DOT, node-link JSON or an edge list, gzipped or not),\n" +
			"or a generator: ba:N:M, star:N, ring:N, grid:WxH, tree:ARITY:DEPTH, regular:N:D.",
		Flags: []cli.Flag{
			jsonFlag(),
			&cli.Uint64Flag{Name: "seed", Value: 1, Usage: "seed `N` of the random generators"},
		},
		Action: showTopology,
	}
}

// loadTopology reads a TOPOLOGY argument, and passes on the reader's notes.
func loadTopology(c *cli.Context, spec string) (*topology.Graph, error) {
	graph, err := topology.Load(spec, c.Uint64("seed"))
	if err != nil {
		return nil, usageError{err}
	}
	for _, note := range graph.Notes {
		fmt.Fprintln(c.App.ErrWriter, "note:", printable(note))
	}
	return graph, nil
}

func showTopology(c *cli.Context) error {
	if c.NArg() != 1 {
		return onUsageError(c, errors.New("give one topology: a file, or a generator such as ba:24:2"), false)
	}
	graph, err := loadTopology(c, c.Args().First())
	if err != nil {
		return err
	}
	if !c.Bool("json") {
		return describeTopology(c.App.Writer, graph)
	}

	edges := make([][2]string, len(graph.Edges))
	for i, edge := range graph.Edges {
		edges[i] = [2]string{graph.Nodes[edge[0]].ID, graph.Nodes[edge[1]].ID}
	}
	return printJSON(c.App.Writer, struct {
		Nodes []topology.Node `json:"nodes"`
		Edges [][2]string     `json:"edges"`
	}{graph.Nodes, edges})
}

func describeTopology(w io.Writer, graph *topology.Graph) error {
	const shownNodes, shownNeighbors = 50, 8

	neighbors := make([][]int, len(graph.Nodes))
	for _, edge := range graph.Edges {
		u, v := edge[0], edge[1]
		neighbors[u], neighbors[v] = append(neighbors[u], v), append(neighbors[v], u)
	}
	hub := 0
	for u := range neighbors {
		if len(neighbors[u]) > len(neighbors[hub]) {
			hub = u
		}
	}
	names := graph.Names()

	// The buffer keeps the first error of any write for the last Flush.
	out := bufio.NewWriter(w)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "nodes\t%d\nedges\t%d\ncomponents\t%d\nhighest degree\t%d, at %s\n\n",
		len(graph.Nodes), len(graph.Edges), topologyComponents(neighbors), len(neighbors[hub]), names[hub])
	fmt.Fprintln(table, "NAME\tID\tLABEL\tDEGREE\tNEIGHBORS")
	for u, node := range graph.Nodes[:min(len(graph.Nodes), shownNodes)] {
		var shown []string
		for _, v := range neighbors[u][:min(len(neighbors[u]), shownNeighbors)] {
			shown = append(shown, names[v])
		}
		if len(neighbors[u]) > shownNeighbors {
			shown = append(shown, "...")
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\n", names[u], printable(node.ID), printable(node.Label), len(neighbors[u]), strings.Join(shown, " "))
	}
	if more := len(graph.Nodes) - shownNodes; more > 0 {
		fmt.Fprintf(table, "and %d more; --json lists them all\n", more)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	return out.Flush()
}

func topologyComponents(neighbors [][]int) (count int) {
	seen := make([]bool, len(neighbors))
	for root := range neighbors {
		if seen[root] {
			continue
		}
		count++
		seen[root] = true
		for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
			for _, v := range neighbors[queue[0]] {
				if !seen[v] {
					seen[v], queue = true, append(queue, v)
				}
			}
		}
	}
	return count
}
