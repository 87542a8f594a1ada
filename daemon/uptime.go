package daemon

import "time"

// uptime is the clock that the loop gives the overlay: the time since the start,
// including any that the host slept. The overlay takes a leap in it for a stall,
// after which it blames no peer for what it missed.
//
// The monotonic clock stops in a host's sleep, and in some pauses of a virtual
// machine. The wall clock does not, or is set right afterwards, so a sleep shows as
// the wall clock getting ahead. A wall clock that is merely set forward costs one
// harmless stall, and one that is set back is ignored.
type uptime struct {
	started time.Time
	// least is the shortest sleep that counts.
	least time.Duration
	// skew is how far the wall clock was ahead at the last reading.
	skew, slept time.Duration
}

// newUptime ignores a sleep of under two heartbeats. No peer holds a node dead for
// that, and the overlay might not see it as a stall.
func newUptime(heartbeat time.Duration) uptime {
	return uptime{started: time.Now(), least: 2 * heartbeat}
}

func (u *uptime) now() time.Duration {
	now := time.Now()
	return u.read(now.Sub(u.started), time.Duration(now.UnixNano()-u.started.UnixNano()))
}

// read takes the time since the start by both clocks.
func (u *uptime) read(monotonic, wall time.Duration) time.Duration {
	skew := wall - monotonic
	if gained := skew - u.skew; gained >= u.least {
		// Any leap makes a stall, and no wrong date may overflow the overlay's deadlines.
		u.slept += min(gained, 2*u.least+time.Hour)
	}
	u.skew = skew
	return monotonic + u.slept
}

// epoch returns the time of day at which the clock read 0. It follows a wall clock that
// is set, in whole seconds, so that it does not differ from one reading to the next.
func (u *uptime) epoch() time.Time {
	return u.started.Round(0).Add((u.skew - u.slept).Round(time.Second))
}
