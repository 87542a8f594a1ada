package cli

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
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
			columnsFlag(),
			&cli.Uint64Flag{Name: "seed", Value: 1, Usage: "seed `N` of the random generators"},
		},
		Action: showTopology,
	}
}

func columnsFlag() cli.Flag {
	return &cli.StringFlag{Name: "columns", Usage: "read an edge list's ends from the columns `A,B`: names in its header, or numbers from 1"}
}

// chosenColumns reads columnsFlag.
func chosenColumns(c *cli.Context) ([2]string, error) {
	if !c.IsSet("columns") {
		return [2]string{}, nil
	}
	names := splitList(c.String("columns"))
	if len(names) != 2 {
		return [2]string{}, onUsageError(c, errors.New("--columns takes two columns, such as device_a,device_b or 1,3"), false)
	}
	return [2]string(names), nil
}

// splitList splits at commas. An item that holds one goes in double quotes, as in CSV.
func splitList(text string) (items []string) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.LazyQuotes, reader.TrimLeadingSpace, reader.FieldsPerRecord = true, true, -1
	records, _ := reader.ReadAll() // with these settings, any text is CSV
	for _, item := range slices.Concat(records...) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// loadTopology reads a TOPOLOGY argument, and passes on the reader's notes.
func loadTopology(c *cli.Context, spec string, tagAttributes ...string) (*topology.Graph, error) {
	columns, err := chosenColumns(c)
	if err != nil {
		return nil, err
	}
	graph, err := topology.Options{Columns: columns, TagAttributes: tagAttributes}.Load(spec, c.Uint64("seed"))
	if err != nil {
		return nil, usageError{err}
	}
	for _, note := range graph.Notes {
		fmt.Fprintln(c.App.ErrWriter, "note:", printable(note))
	}
	return graph, nil
}

// topologyNode is a node as "topology --json" prints it.
type topologyNode struct {
	topology.Node
	State string            `json:"state,omitempty"`
	Addrs []string          `json:"addrs,omitempty"`
	Tags  map[string]string `json:"tags,omitempty"`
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

	nodes := make([]topologyNode, len(graph.Nodes))
	for u, node := range graph.Nodes {
		nodes[u] = topologyNode{Node: node, Addrs: graph.Addrs[u], Tags: graph.Tags[u]}
		if graph.Dead[u] {
			nodes[u].State = "dead"
		}
	}
	edges := make([][2]string, len(graph.Edges))
	for i, edge := range graph.Edges {
		edges[i] = [2]string{graph.Nodes[edge[0]].ID, graph.Nodes[edge[1]].ID}
	}
	return printJSON(c.App.Writer, struct {
		Nodes []topologyNode `json:"nodes"`
		Edges [][2]string    `json:"edges"`
	}{nodes, edges})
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
	fmt.Fprintf(table, "nodes\t%d\nedges\t%d\ncomponents\t%d\nhighest degree\t%d, at %s\n",
		len(graph.Nodes), len(graph.Edges), topologyComponents(neighbors), len(neighbors[hub]), names[hub])
	if len(graph.Dead) > 0 {
		fmt.Fprintf(table, "dead nodes\t%d\n", len(graph.Dead))
	}
	if len(graph.Tags) > 0 {
		keys := map[string]string{}
		for _, tags := range graph.Tags {
			maps.Copy(keys, tags)
		}
		fmt.Fprintf(table, "tags\t%s\n", printable(strings.Join(slices.Sorted(maps.Keys(keys)), " ")))
	}
	fmt.Fprintln(table, "\nNAME\tID\tLABEL\tDEGREE\tNEIGHBORS")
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
