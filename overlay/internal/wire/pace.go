package wire

import "time"

// The range of a --silence that another node may claim.
const minSilence, maxSilence = 30 * time.Millisecond, time.Hour

func encodeSilence(d time.Duration) uint32 { return uint32(min(d, maxSilence).Milliseconds()) }

// decodeSilence keeps 0, which stands for none.
func decodeSilence(ms uint32) time.Duration {
	if ms == 0 {
		return 0
	}
	return min(max(time.Duration(ms)*time.Millisecond, minSilence), maxSilence)
}
