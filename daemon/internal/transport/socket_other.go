//go:build !linux

package transport

import (
	"io"
	"net"
)

func socketOf(conn net.Conn) io.ReadWriter { return conn }
