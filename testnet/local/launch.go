package local

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/local/internal/ports"
	"github.com/healnode/healnode/testnet/local/internal/process"
)

// startLimit is how long a daemon has to answer after its start, and to obey
// a signal.
const startLimit = time.Minute

// enrol gives a new node its ports, directory and identity, and adds it to r.
func (t *Testnet) enrol(r *record, m member) (err error) {
	if err := checkName(m.Name); err != nil {
		return err
	}
	// Some file systems ignore case, and a name is also a directory.
	if slices.ContainsFunc(r.Members, func(other member) bool { return strings.EqualFold(other.Name, m.Name) }) {
		return refuse("the testnet already has a node named %q; choose another name", m.Name)
	}
	if len(r.Members) >= MaxNodes {
		return refuse("the testnet has %d nodes, which is the most; restart a dead one instead", MaxNodes)
	}
	if m.Port, err = t.nextPort(r); err != nil {
		return err
	}
	if err := os.MkdirAll(t.nodeDir(m.Name), 0o700); err != nil {
		return err
	}
	if m.Peer, err = daemon.Identity(t.dataDir(m.Name)); err != nil {
		return errors.Join(err, os.RemoveAll(t.nodeDir(m.Name)))
	}
	r.Members = append(r.Members, m)
	return nil
}

// nextPort returns the first of two ports, from the testnet's last block while
// that has room.
func (t *Testnet) nextPort(r *record) (int, error) {
	if n := len(r.Members); n > 0 {
		if last := r.Members[n-1].Port; (last+3)/ports.Size == last/ports.Size {
			return last + 2, nil
		}
	}
	for {
		block, err := ports.Claim()
		if err != nil {
			return 0, err
		}
		t.blocks = append(t.blocks, block)
		// A block of our own looks free if all its nodes are dead.
		if !slices.ContainsFunc(r.Members, func(m member) bool { return m.Port == block.First+1 }) {
			return block.First + 1, nil
		}
	}
}

// launch starts the daemons of nodes in turn, each once the last one answers.
func (t *Testnet) launch(ctx context.Context, r *record, nodes []*member) error {
	for _, m := range nodes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := t.spawn(r, m); err != nil {
			return fmt.Errorf("cannot start %s: %w", m.Name, err)
		}
		// Saved at once, so that Down finds the process whatever becomes of this one.
		if err := r.write(t.dir); err != nil {
			return errors.Join(err, m.Process.Become(process.Dead))
		}
		if err := t.awaitAnswer(ctx, *m); err != nil {
			return err
		}
	}
	return nil
}

func (t *Testnet) spawn(r *record, m *member) (err error) {
	binary := r.Binary
	if binary == "" {
		if binary, err = os.Executable(); err != nil {
			return err
		}
	}
	log, err := os.OpenFile(t.logFile(m.Name), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()

	cmd := exec.Command(binary, t.arguments(r, *m)...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(strings.ToUpper(v), "HEALNODE_") })
	m.Killed = false
	m.Process, err = process.Start(cmd, t.tied)
	return err
}

func (t *Testnet) arguments(r *record, m member) []string {
	args := []string{"run", "--name=" + m.Name, "--data-dir=" + t.dataDir(m.Name), "--listen=" + m.listen(), "--api=" + m.api()}
	for _, edge := range r.Edges {
		if edge[0] == m.Name {
			args = append(args, "--peer="+r.named(edge[1]).addr())
		}
	}
	if m.Entry != "" {
		args = append(args, "--join="+r.named(m.Entry).addr())
	} else if m.Contact != "" {
		args = append(args, "--join="+r.named(m.Contact).addr(), "--degree=0")
	}
	if m.Degree > 0 {
		args = append(args, "--degree="+strconv.Itoa(m.Degree))
	}
	return append(args, r.Flags...)
}

func (t *Testnet) awaitAnswer(ctx context.Context, m member) error {
	deadline := time.Now().Add(startLimit)
	for {
		_, err := ask(ctx, m)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case m.Process.State() == process.Dead:
			return t.exited(m)
		case time.Now().After(deadline):
			return fmt.Errorf("%s has not answered %s after its start: %w", m.Name, startLimit, err)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// exited is the error for a daemon that ended unasked.
func (t *Testnet) exited(m member) error {
	return fmt.Errorf("the daemon of %s ended by itself: %s", m.Name, lastWords(t.logFile(m.Name)))
}

// lastWords returns the line near the end of a log that best explains an exit.
func lastWords(path string) string {
	const tail = 64 << 10
	log, err := os.Open(path)
	if err != nil {
		return err.Error()
	}
	defer log.Close()
	_, _ = log.Seek(-tail, io.SeekEnd) // a shorter log is read from its start
	text, _ := io.ReadAll(io.LimitReader(log, tail))
	lines := strings.Split(string(bytes.TrimSpace(text)), "\n")
	for _, line := range lines {
		if strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ") {
			return line
		}
	}
	if last := lines[len(lines)-1]; last != "" {
		return strings.TrimPrefix(last, "healnode: ")
	}
	return "its log is empty"
}

// drive signals all nodes before it waits for any, so that they go together.
func drive(ctx context.Context, nodes []*member, state process.State) error {
	var failed error
	for _, m := range nodes {
		if err := m.Process.Become(state); err != nil && failed == nil {
			failed = fmt.Errorf("cannot signal %s: %w", m.Name, err)
		}
	}
	if failed != nil {
		return failed
	}
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for _, m := range nodes {
		if err := m.Process.Await(ctx, state); err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
	}
	return nil
}
