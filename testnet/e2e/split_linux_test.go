package e2e

import (
	"fmt"
	"strings"
	"testing"
)

// says waits until a command on a host exits with code, and prints all these parts.
func (l *lan) says(host, code int, line string, parts ...string) {
	l.t.Helper()
	await(l.t, func() error {
		cmd := l.command(host, strings.Fields(line)...)
		out, _ := cmd.CombinedOutput()
		fits := cmd.ProcessState.ExitCode() == code
		for _, part := range parts {
			fits = fits && strings.Contains(string(out), part)
		}
		if !fits {
			return fmt.Errorf("%q on %s exits with %d, want %d and %q:\n%s", line, l.name(host), cmd.ProcessState.ExitCode(), code, parts, out)
		}
		return nil
	})
}

func TestCheckNeedsNoKeyAndFailsOnBothSidesOfASplit(t *testing.T) {
	t.Parallel()
	l := newLAN(t, "ring:4")
	l.await(l.side(), exact)
	l.says(2, 0, "tags set rack=r2")
	l.says(0, 0, "graph --format dot", `"tag.rack"="r2"`, "/ip4/"+l.ip(2))
	l.says(0, 0, "check --expect 4", "4 nodes connected")
	l.says(0, 1, "check --expect 5 --timeout 1s", "found 4 live nodes, and --expect is 5")

	// Each node has a neighbour on the far side, so all that a side knows of the other is silence.
	for _, a := range []int{0, 1} {
		for _, b := range []int{2, 3} {
			l.drop(a, b)
			l.drop(b, a)
		}
	}
	l.says(0, 1, "check --timeout 1s", "2 nodes connected", "unreachable, so perhaps beyond a split: host2, host3", l.ip(2), "rack=r2")
	l.says(3, 1, "check --timeout 1s", "2 nodes connected", "unreachable, so perhaps beyond a split: host0, host1")
	l.says(3, 1, "check --timeout 1s --key-file "+l.keyFile(), "beyond a split: host0, host1")
	l.says(0, 0, "graph", `"unreachable": [`)

	l.says(0, 0, "retire host2")
	l.says(0, 0, "retire host3")
	l.says(1, 0, "check --expect 2")

	// They were alive after all, and are members again.
	l.mend()
	l.says(0, 0, "check --expect 4")
	l.says(3, 0, "check --expect 4")
}
