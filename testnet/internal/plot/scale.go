package plot

import (
	"math"
	"slices"
)

// A scale maps the values of an axis to pixels.
type scale struct {
	log bool
	// low and high are the values at the pixels from and to.
	low, high, from, to float64
}

// newScale fits the values with a margin. It is linear, whatever was asked for,
// if one of them has no logarithm.
func newScale(values []float64, log bool, from, to float64) scale {
	low, high := slices.Min(values), slices.Max(values)
	if !log || low <= 0 {
		return scale{high: max(high*1.06, 1), from: from, to: to}
	}
	margin := math.Pow(high/low, 0.05)
	if high < 3*low {
		margin = math.Sqrt(3.4 * low / high) // room for a tick or two
	}
	return scale{true, low / margin, high * margin, from, to}
}

func (s scale) pixel(value float64) float64 {
	value = max(value, s.low)
	share := (value - s.low) / (s.high - s.low)
	if s.log {
		share = math.Log(value/s.low) / math.Log(s.high/s.low)
	}
	return s.from + share*(s.to-s.from)
}

// ticks returns round values within the scale.
func (s scale) ticks() (ticks []float64) {
	const most = 8
	steps := []float64{1, 2, 5}
	if s.log && s.high < 30*s.low {
		steps = []float64{1, 2, 3, 5, 7}
	}
	for exponent := -3; math.Pow10(exponent) <= s.high; exponent++ {
		for _, step := range steps {
			round := step * math.Pow10(exponent)
			if s.log && s.low <= round && round <= s.high {
				ticks = append(ticks, round)
			}
			if !s.log && s.high < most*round {
				for i := 0.0; i*round <= s.high; i++ {
					ticks = append(ticks, i*round)
				}
				return ticks
			}
		}
	}
	return ticks
}
