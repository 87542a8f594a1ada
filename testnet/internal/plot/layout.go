package plot

import (
	"math"
	"math/cmplx"
)

// spiral returns where a layout starts: no two nodes on one point, or three in a line.
func spiral(nodes int) []complex128 {
	positions := make([]complex128, nodes)
	for u := range positions {
		positions[u] = cmplx.Rect(math.Sqrt(float64(u)), float64(u)*math.Pi*(3-math.Sqrt(5)))
	}
	return positions
}

// layOut moves the nodes until their distances on paper are near those in hops,
// by stress majorization.
func (f Frame) layOut(positions []complex128) {
	const mostPasses, mostPairs = 300, 50_000_000
	if len(f.Nodes) < 2 {
		return
	}
	hops := f.hops(len(positions))
	for range min(mostPasses, mostPairs/(len(f.Nodes)*len(f.Nodes))) {
		for i, u := range f.Nodes {
			var sum, weights complex128
			for j, v := range f.Nodes {
				if away := positions[u] - positions[v]; away != 0 {
					weight := complex(1/(hops[i][j]*hops[i][j]), 0)
					sum += weight * (positions[v] + away*complex(hops[i][j]/cmplx.Abs(away), 0))
					weights += weight
				}
			}
			positions[u] = sum / weights
		}
	}
}

// hops returns all distances, by index in f.Nodes. Nodes with no path between them
// are set about half the longest distance apart, which keeps the pieces close.
func (f Frame) hops(nodes int) [][]float64 {
	index, links := make([]int, nodes), make([][]int, len(f.Nodes))
	for i, u := range f.Nodes {
		index[u] = i
	}
	for _, l := range f.Links {
		i, j := index[l.From], index[l.To]
		links[i], links[j] = append(links[i], j), append(links[j], i)
	}
	hops, longest := make([][]float64, len(f.Nodes)), 1.0
	for from := range hops {
		row := make([]float64, len(hops))
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			for _, j := range links[queue[0]] {
				if row[j] == 0 && j != from {
					row[j], queue = row[queue[0]]+1, append(queue, j)
					longest = max(longest, row[j])
				}
			}
		}
		hops[from] = row
	}
	for _, row := range hops {
		for j := range row {
			if row[j] == 0 {
				row[j] = longest/2 + 1
			}
		}
	}
	return hops
}

// fit returns where each node falls in a square of the given centre and side.
func (f Frame) fit(positions []complex128, center complex128, side float64) func(node int) complex128 {
	if len(f.Nodes) < 2 {
		return func(int) complex128 { return center }
	}
	low, high := positions[f.Nodes[0]], positions[f.Nodes[0]]
	for _, u := range f.Nodes {
		x, y := real(positions[u]), imag(positions[u])
		low, high = complex(min(real(low), x), min(imag(low), y)), complex(max(real(high), x), max(imag(high), y))
	}
	zoom := complex(side/max(real(high-low), imag(high-low)), 0)
	return func(node int) complex128 { return center + (positions[node]-(low+high)/2)*zoom }
}
