package rows

import "testing"

func TestHighestFindsTheLimitWithinATenth(t *testing.T) {
	for _, limit := range []float64{0, 1.5, 79, 80, 81, 3000} {
		got, err := highest(80, func(rate float64) (bool, error) { return rate <= limit, nil })
		if err != nil || got > limit || got*1.1 < limit {
			t.Errorf("with a limit of %v, found %v, %v", limit, got, err)
		}
	}
}
