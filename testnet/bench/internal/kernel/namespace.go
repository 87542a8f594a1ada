package kernel

import (
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Isolate makes a process start in a network namespace of its own. For anyone
// but root that takes a user namespace too, which some systems forbid.
func Isolate(attr *syscall.SysProcAttr) {
	attr.Cloneflags = syscall.CLONE_NEWNET
	if os.Geteuid() != 0 {
		attr.Cloneflags |= syscall.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
}

// RaiseLoopback brings up the loopback of a new network namespace.
func RaiseLoopback() error { return raise("lo") }

func raise(device string) error {
	return configure(device, unix.SIOCSIFFLAGS, func(r *unix.Ifreq) { r.SetUint16(unix.IFF_UP) })
}

// configure changes one setting of a network device.
func configure(device string, setting uint, fill func(*unix.Ifreq)) error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, err := unix.NewIfreq(device)
	if err != nil {
		return err
	}
	fill(request)
	return unix.IoctlIfreq(socket, setting, request)
}

// LoopbackIP returns an address in 127.0.0.0/8 that is this process's alone, so
// that its nodes can have fixed ports also where it has no namespace.
func LoopbackIP() string {
	pid := os.Getpid()
	return fmt.Sprintf("127.%d.%d.%d", 64+pid>>15, pid>>7&255, 1+pid&127)
}
