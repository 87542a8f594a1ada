package transport

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxUnsent is how much the kernel takes beyond what TCP has under way. By default it takes
// megabytes, which a heartbeat could not overtake.
const maxUnsent = 64 << 10

// socket reads and writes like a net.Conn, with its deadlines and its poller, but
// does not tell the scheduler of each system call. None can block. Telling would
// wake the runtime's monitor thread at every heartbeat, for a good part of an idle
// node's CPU time.
type socket struct{ raw syscall.RawConn }

func socketOf(conn net.Conn) io.ReadWriter {
	if c, ok := conn.(syscall.Conn); ok {
		if raw, err := c.SyscallConn(); err == nil {
			// A kernel that lacks the option only queues more.
			_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
			return socket{raw}
		}
	}
	return conn
}

func (s socket) Read(p []byte) (int, error) {
	n, err := transfer(s.raw.Read, "read", syscall.SYS_READ, p)
	if err == nil && n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (s socket) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = transfer(s.raw.Write, "write", syscall.SYS_WRITE, p[written:])
		written += n
	}
	return written, err
}

// transfer makes one call, and has whenReady repeat it while it would block.
func transfer(whenReady func(func(fd uintptr) bool) error, name string, call uintptr, p []byte) (int, error) {
	var n uintptr
	var errno syscall.Errno
	err := whenReady(func(fd uintptr) bool {
		for errno = syscall.EINTR; errno == syscall.EINTR; {
			n, _, errno = syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
		}
		return errno != syscall.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, os.NewSyscallError(name, errno)
	}
	return int(n), nil
}
