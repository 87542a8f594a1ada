package kernel

import (
	"context"
	"net"
	"os/exec"
	"runtime"
	"syscall"
)

// Site is a network namespace in which to run nodes. It is one thread, since it
// is threads that are in namespaces, and that children are tied to.
type Site struct {
	// IP is where nodes listen for each other, and Loopback where for the bench.
	IP, Loopback string
	calls        chan func()
}

// NewSite returns a Site in this process's namespace.
func NewSite() *Site {
	s := &Site{IP: LoopbackIP(), Loopback: LoopbackIP(), calls: make(chan func())}
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		for call := range s.calls {
			call()
		}
	}()
	return s
}

// Close must be the last call.
func (s *Site) Close() { close(s.calls) }

func (s *Site) do(call func() error) error {
	done := make(chan error)
	s.calls <- func() { done <- call() }
	return <-done
}

// Start starts a process that cannot outlive this one, however this one ends.
func (s *Site) Start(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return s.do(cmd.Start)
}

// Dial connects to an IP address and port, from within the Site.
func (s *Site) Dial(ctx context.Context, network, addr string) (conn net.Conn, err error) {
	err = s.do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, addr)
		return err
	})
	return conn, err
}
