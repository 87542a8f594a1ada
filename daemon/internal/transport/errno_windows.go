package transport

import "golang.org/x/sys/windows"

const (
	errRefused          = windows.WSAECONNREFUSED
	errAddrInUse        = windows.WSAEADDRINUSE
	errAddrNotAvailable = windows.WSAEADDRNOTAVAIL
	errReset            = windows.WSAECONNRESET
)
