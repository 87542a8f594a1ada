package api

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Access says who may use the API.
type Access struct {
	// Token is what clients must send. Without one, they must ask for loopback.
	Token string
	// Names are the host names that a client with the token may ask for.
	Names []string
}

// guard enforces an Access.
type guard struct {
	// token is the digest of the token, or nil. Digests compare in a time that
	// tells nothing, not even the length.
	token []byte
	names []string
	// valid ends when another token replaces this one.
	valid  context.Context
	revoke context.CancelFunc
}

// newGuard returns the guard that follows last, which may be nil.
func newGuard(a Access, last *guard) *guard {
	g := &guard{names: a.Names}
	if a.Token != "" {
		g.token = digest(a.Token)
	}
	if last != nil && bytes.Equal(g.token, last.token) {
		g.valid, g.revoke = last.valid, last.revoke
	} else {
		g.valid, g.revoke = context.WithCancel(context.Background())
	}
	return g
}

// check also keeps web pages out: loopback does not, as a browser is local. A
// foreign Host is DNS rebinding, and a foreign Origin a cross-site request.
func (g *guard) check(r *http.Request) error {
	if err := g.checkHost((&url.URL{Host: r.Host}).Hostname()); err != nil {
		return Mark(err, errForbidden)
	}
	if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host {
		return Mark(errors.New("foreign Origin; web pages may not use this API"), errForbidden)
	}
	if err := g.checkToken(r); err != nil {
		return Mark(err, errUnauthorized)
	}
	return nil
}

func digest(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

func (g *guard) checkHost(host string) error {
	same := func(name string) bool {
		return name != "" && strings.EqualFold(strings.TrimSuffix(name, "."), strings.TrimSuffix(host, "."))
	}
	_, notIP := netip.ParseAddr(host)
	switch {
	case IsLoopback(host):
		return nil
	case g.token == nil:
		return errors.New("foreign Host; ask for localhost or a loopback address")
	case notIP == nil || slices.ContainsFunc(g.names, same):
		return nil // only a name can be rebound
	}
	return errors.New("foreign Host; ask for the node's IP address, or start it with that name as --api-host")
}

func (g *guard) checkToken(r *http.Request) error {
	// Probes can rarely send a secret, and /healthz tells nothing.
	if g.token == nil || r.URL.Path == HealthPath {
		return nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return errors.New(`this API needs its token; give --api-token-file, or send "Authorization: Bearer TOKEN"`)
	}
	if subtle.ConstantTimeCompare(digest(strings.TrimSpace(token)), g.token) != 1 {
		return errors.New("wrong token; give the --api-token-file that the node was started with")
	}
	return nil
}

// HostOf checks the host:port of an API, and returns the host.
func HostOf(api string) (host string, err error) {
	host, port, err := net.SplitHostPort(api)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(host, "/?#@ ") {
		return "", fmt.Errorf("--api %q: write host:port, such as 127.0.0.1:7421", api)
	}
	return host, nil
}

// IsLoopback reports whether a name or IP address can only mean this host.
func IsLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}
