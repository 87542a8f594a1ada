package address

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Notify calls changed whenever the kernel reports a change of an interface or
// an address, until ctx ends. Where that is not allowed it returns at once.
func Notify(ctx context.Context, changed func()) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return
	}
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups})
	socket := os.NewFile(uintptr(fd), "netlink")
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()

	// What a report says does not matter, nor that some were lost (ENOBUFS).
	for start := make([]byte, 1); err == nil || errors.Is(err, unix.ENOBUFS); {
		changed()
		_, err = socket.Read(start)
	}
}
