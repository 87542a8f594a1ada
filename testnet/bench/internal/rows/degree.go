package rows

import (
	"context"
	"fmt"
	"syscall"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const degreeFormat = "degree %d"

// DegreeRow times a repair against the degree of the node that died.
func DegreeRow(s Settings) Row {
	row := Row{Name: "degree", Work: "stars of processes; from SIGKILL of the centre until repaired", Contestants: []Contestant{{Name: healnode}}}
	var degrees []int
	for degree := 2; degree <= 2*s.Processes; degree *= 2 {
		degrees, row.Figures = append(degrees, degree), append(row.Figures, figure(fmt.Sprintf(degreeFormat, degree), "ms", nil))
	}
	row.Run = func(ctx context.Context, t *Trial) error {
		for i, degree := range degrees {
			g, err := base.Load(fmt.Sprint("star:", degree+1), t.Seed)
			if err != nil {
				return err
			}
			err = t.onGraph(ctx, g, t.program(), func(c *cluster.Cluster) error {
				return t.lose(ctx, c, syscall.SIGKILL, 0, row.Figures[i].Name)
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
	return row
}

// DegreePlot returns the plot of what DegreeRow measured.
func DegreePlot(row report.Row) report.Plot {
	plot := report.Plot{Title: "From SIGKILL to repaired: median and range", XLabel: "degree of the node that died", YLabel: "milliseconds"}
	for _, f := range row.Figures {
		var degree int
		if _, err := fmt.Sscanf(f.Name, degreeFormat, &degree); err == nil && f.Results[0].Summary != nil {
			plot.Points = append(plot.Points, report.Point{X: float64(degree), Summary: *f.Results[0].Summary})
		}
	}
	return plot
}
