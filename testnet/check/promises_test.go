package check

import "testing"

func TestPromisesForOneFailureAtATime(t *testing.T) {
	bridged := scene{base: "a-x x-b", dead: "x", bridges: "a-b"}
	split := scene{base: "a-x x-b", dead: "x"}
	overlapped := Options{Overlapped: true}

	for _, c := range []struct {
		name, protocol   string
		scene            scene
		baseUnknown      bool
		options          Options
		broken, unjudged string
	}{
		// With 9 or 10 nodes in G′, 2 log₂ n rounds down to 6.
		{name: "an increase of 6", protocol: "dash", scene: hubless(8, star)},
		{name: "an increase of 7", protocol: "dash", scene: hubless(9, star), broken: "degree"},
		{name: "the same after an overlap", protocol: "dash", scene: hubless(9, star), options: overlapped, unjudged: "degree"},
		{name: "the same with no base graph", protocol: "dash", scene: hubless(9, star), baseUnknown: true, unjudged: "degree"},
		{name: "any stretch", protocol: "dash", scene: hubless(32, line)},
		{name: "healing left after a return", protocol: "dash", scene: scene{base: "a-b", healing: "a-b"}},
		{name: "a bridge instead of healing", protocol: "dash", scene: bridged, broken: "connectivity"},
		{name: "a bridge after an overlap", protocol: "dash", scene: bridged, options: overlapped, unjudged: "degree"},
		{name: "split after an overlap", protocol: "dash", scene: split, options: overlapped, broken: "connectivity", unjudged: "degree"},

		{name: "any degree", protocol: "sdash", scene: hubless(32, star)},
		{name: "split", protocol: "sdash", scene: split, broken: "connectivity"},
		{name: "a bridge instead of healing", protocol: "sdash", scene: bridged, broken: "connectivity"},
		{name: "a bridge after an overlap", protocol: "sdash", scene: bridged, options: overlapped},
		{name: "a needless bridge", protocol: "sdash", scene: scene{base: "a-b b-c", bridges: "a-c"}, options: overlapped, broken: "bridges"},

		{name: "an overlap excuses no bridge", protocol: "forgiving-graph", scene: bridged, options: overlapped, broken: "connectivity"},
		{name: "an overlap excuses no degree", protocol: "forgiving-graph", scene: hubless(32, star), options: overlapped, broken: "degree"},
	} {
		t.Run(c.protocol+"/"+c.name, func(t *testing.T) {
			s := c.scene.snapshot()
			s.Protocol, s.BaseKnown = c.protocol, !c.baseUnknown
			report := Judge(s, c.options)
			if got := promisesIn(report.Violations); got != c.broken {
				t.Errorf("broken: %v, want %q", report.Violations, c.broken)
			}
			if got := promisesIn(report.Unjudged); got != c.unjudged {
				t.Errorf("unjudged: %v, want %q", report.Unjudged, c.unjudged)
			}
		})
	}
}

func TestStretchIsMeasuredWhereItIsNotPromised(t *testing.T) {
	bridged := scene{base: "a-b b-x x-c c-d", dead: "x", bridges: "a-d"}
	for protocol := range protocols {
		for _, c := range []struct {
			name    string
			scene   scene
			options Options
			want    float64
		}{
			{"after an overlap", hubless(9, line), Options{Overlapped: true}, 4},
			{"after a partition", hubless(9, line), Options{Disturbed: true}, 4},
			{"over a bridge", bridged, Options{Disturbed: true}, 1.5},
		} {
			s := c.scene.snapshot()
			s.Protocol = protocol
			if got := Judge(s, c.options); got.MaxStretch != c.want || c.options.Disturbed && got.StretchBound != 0 {
				t.Errorf("%s %s: stretch %v with the bound %d, want %v", protocol, c.name, got.MaxStretch, got.StretchBound, c.want)
			}
		}
	}
}
