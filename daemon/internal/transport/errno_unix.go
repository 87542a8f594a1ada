//go:build !windows

package transport

import "syscall"

const (
	errRefused          = syscall.ECONNREFUSED
	errAddrInUse        = syscall.EADDRINUSE
	errAddrNotAvailable = syscall.EADDRNOTAVAIL
	errReset            = syscall.ECONNRESET
)
