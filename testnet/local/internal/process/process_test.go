//go:build unix

package process

import (
	"os/exec"
	"testing"
)

func sleeper(t *testing.T) Process {
	t.Helper()
	p, err := Start(exec.Command("sleep", "600"), true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Become(Dead) })
	return p
}

func drive(t *testing.T, p Process, state State) {
	t.Helper()
	if err := p.Become(state); err != nil {
		t.Fatal(err)
	}
	if err := p.Await(t.Context(), state); err != nil {
		t.Fatal(err)
	}
	if got := p.State(); got != state {
		t.Fatalf("the process is %s, want %s", got, state)
	}
}

func TestStateFollowsSignals(t *testing.T) {
	p := sleeper(t)
	for _, state := range []State{Running, Paused, Running, Paused, Dead, Dead} {
		drive(t, p, state)
	}
}

func TestAReusedPIDIsNotSignalled(t *testing.T) {
	heir := sleeper(t)
	former := Process{PID: heir.PID, Birth: "earlier"}
	drive(t, former, Dead)
	// Had the kill been sent, the heir could no longer be paused.
	drive(t, heir, Paused)
}

func TestTheZeroProcessIsDead(t *testing.T) {
	if got := (Process{}).State(); got != Dead {
		t.Fatalf("the zero Process is %s", got)
	}
}

func TestStartReportsAMissingProgram(t *testing.T) {
	if _, err := Start(exec.Command(t.TempDir()+"/absent"), false); err == nil {
		t.Fatal("a program that does not exist was started")
	}
}
