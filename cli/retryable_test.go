package cli

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"net/netip"
	"syscall"
	"testing"

	"github.com/healnode/healnode/daemon"
)

type emptyDNS struct{}

func (emptyDNS) LookupNetIP(_ context.Context, _, name string) ([]netip.Addr, error) {
	return nil, &net.DNSError{Err: "no such host", Name: name, IsNotFound: true}
}

func TestOnlyWhatTimeCannotMendKeepsAServiceDown(t *testing.T) {
	listen := func(addr string) error {
		cfg := daemon.DefaultConfig()
		cfg.DataDir, cfg.Listen, cfg.Resolver = t.TempDir(), []string{addr}, emptyDNS{}
		_, err := daemon.Start(t.Context(), cfg)
		return blameInput(err)
	}
	read := func(errno syscall.Errno) error { return usageError{&fs.PathError{Op: "read", Path: "key", Err: errno}} }
	for _, c := range []struct {
		err       error
		staysDown bool
	}{
		{listen("later.test:7420"), false},
		{listen("later.test:port"), true},
		{read(syscall.EIO), false},
		{read(syscall.ENOENT), true},
	} {
		if err := retryable(c.err); err == nil || errors.As(err, new(usageError)) != c.staysDown {
			t.Errorf("%v: want exit code 2: %t", err, c.staysDown)
		}
	}
}
