package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

func testnetStatusCommand() *cli.Command {
	return &cli.Command{
		Name:  "status",
		Usage: "list the nodes with their states, processes, APIs and links",
		Flags: []cli.Flag{testnetDirFlag(), jsonFlag()},
		Action: testnetAction(0, 0, func(c *cli.Context) error {
			net, err := openTestnet(c)
			if err != nil {
				return err
			}
			now, err := net.Survey(c.Context)
			if err != nil {
				return err
			}
			return printTestnet(c, net, now)
		}),
	}
}

type testnetListing struct {
	Dir     string `json:"dir"`
	Settled bool   `json:"settled"`
	// Pending says why the overlay has not settled.
	Pending string              `json:"pending,omitempty"`
	Nodes   []testnetListedNode `json:"nodes"`
}

type testnetListedNode struct {
	local.Node
	Links []string `json:"links"`
}

func printTestnet(c *cli.Context, net *local.Testnet, now survey.Survey) error {
	nodes, err := net.Nodes()
	if err != nil {
		return err
	}
	names, links := now.Names(), map[protocol.ID][]string{}
	for _, link := range now.Graph().Links {
		a, b := link.Ends[0], link.Ends[1]
		links[a], links[b] = append(links[a], names[b]), append(links[b], names[a])
	}
	listing := testnetListing{Dir: net.Dir(), Pending: now.Pending()}
	listing.Settled = listing.Pending == ""
	for _, node := range nodes {
		listing.Nodes = append(listing.Nodes, testnetListedNode{node, append([]string{}, links[node.Peer]...)})
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, listing)
	}

	table := tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "NAME\tLABEL\tSTATE\tPID\tAPI\tLINKS")
	for _, node := range listing.Nodes {
		pid := "-"
		if node.PID != 0 {
			pid = strconv.Itoa(node.PID)
		}
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", printable(node.Name), cmp.Or(printable(node.Label), "-"),
			node.State, pid, node.API, cmp.Or(printable(strings.Join(node.Links, " ")), "-"))
	}
	state := "settled"
	if !listing.Settled {
		state = "not settled: " + listing.Pending
	}
	_, _ = fmt.Fprintf(table, "\n%d of %s running in %s, %s.\n", len(now.Nodes)+len(now.Silent), counted(len(nodes), "node"), printable(net.Dir()), printable(state))
	return table.Flush()
}
