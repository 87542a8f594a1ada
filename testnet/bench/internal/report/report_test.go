package report

import (
	"encoding/xml"
	"math"
	"strings"
	"testing"
)

func TestQuantile(t *testing.T) {
	for _, test := range []struct {
		samples []float64
		q, want float64
	}{
		{[]float64{7}, 0.5, 7},
		{[]float64{9, 1, 4}, 0.5, 4},
		{[]float64{10, 1, 2, 4}, 0.5, 3},
		{[]float64{3, 1, 2}, 0, 1},
		{[]float64{3, 1, 2}, 1, 3},
		{[]float64{0, 100}, 0.99, 99},
	} {
		if got := Quantile(test.samples, test.q); math.Abs(got-test.want) > 1e-9 {
			t.Errorf("quantile %v of %v is %v, want %v", test.q, test.samples, got, test.want)
		}
	}
}

func trial(contestant string, values ...float64) Trial {
	return Trial{Contestant: contestant, Samples: Samples{"time": values}}
}

func filled(target Target, trials ...Trial) Row {
	row := Row{Figures: []Figure{{Name: "time", Unit: "ms", Target: &target}}}
	row.Fill([]string{"own", "peer", "rival"}, trials)
	return row
}

func TestVerdicts(t *testing.T) {
	own, peer, rival := trial("own", 1, 2, 30), trial("peer", 200), trial("rival", 100)
	for name, test := range map[string]struct {
		target Target
		trials []Trial
		want   Verdict
	}{
		"the median is at the bound":  {Target{Bound: 2}, []Trial{own}, Met},
		"the median is over it":       {Target{Bound: 1.9}, []Trial{own}, Missed},
		"one sample is over it":       {Target{Bound: 2, Always: true}, []Trial{own}, Missed},
		"one sample is under it":      {Target{Bound: 2, AtLeast: true, Always: true}, []Trial{own}, Missed},
		"more is better":              {Target{Bound: 2, AtLeast: true}, []Trial{own}, Met},
		"both peers are beaten":       {Target{Bound: 0.02, Relative: true}, []Trial{own, peer, rival}, Met},
		"only the weaker is beaten":   {Target{Bound: 0.01, Relative: true}, []Trial{own, peer, rival}, Missed},
		"only the weaker counts":      {Target{Bound: 0.01, Relative: true, Against: "peer"}, []Trial{own, peer, rival}, Met},
		"only the stronger counts":    {Target{Bound: 0.01, Relative: true, Against: "rival"}, []Trial{own, peer, rival}, Missed},
		"a peer has no samples":       {Target{Bound: 1, Relative: true}, []Trial{own, peer}, Unmeasured},
		"there are no samples":        {Target{Bound: 1}, []Trial{peer}, Unmeasured},
		"a round of its own failed":   {Target{Bound: 2}, []Trial{own, {Contestant: "own", Failure: "crash"}}, Missed},
		"a round of the peers failed": {Target{Bound: 2}, []Trial{own, {Contestant: "peer", Failure: "crash"}}, Met},
	} {
		if got := filled(test.target, test.trials...).Figures[0].Verdict; got != test.want {
			t.Errorf("%s: %s, want %s", name, got, test.want)
		}
	}
}

func TestTextPoolsTheRounds(t *testing.T) {
	row := filled(Target{Bound: 0.01, Relative: true}, trial("own", 30), trial("peer", 8200), trial("own", 41, 99.99), trial("rival", 0),
		Trial{Skipped: "no root"}, Trial{Skipped: "no root"})
	const want = ": median range samples ratio target " +
		"time own 41 ms 30 to 99.9 3 at most 1/100 ×: MISSED " +
		"peer 8200 ms 8200 to 8200 1 1/200 × " +
		"rival 0 ms 0 to 0 1 " +
		"skipped: no root"
	if got := strings.Join(strings.Fields(row.String()), " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestPlotRisesWithItsPoints(t *testing.T) {
	plot := Plot{Title: "a < b", Points: []Point{{2, *summarize([]float64{10})}, {64, *summarize([]float64{400, 1000})}}}
	var svg struct {
		Circles []struct {
			X float64 `xml:"cx,attr"`
			Y float64 `xml:"cy,attr"`
		} `xml:"circle"`
	}
	if err := xml.Unmarshal(plot.SVG(), &svg); err != nil {
		t.Fatal(err)
	}
	if c := svg.Circles; len(c) != 2 || !(left < c[0].X && c[0].X < c[1].X && c[1].X < right) || !(c[0].Y == bottom && c[1].Y < c[0].Y && c[1].Y > top) {
		t.Errorf("the points are at %v", c)
	}
}
