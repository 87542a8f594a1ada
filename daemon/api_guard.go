package daemon

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/healnode/healnode/daemon/internal/address"
)

const minToken, maxToken = 16, 1024

// guard decides who may use the API.
type guard struct {
	// token is the digest of the token, or nil. Digests compare in a time that
	// tells nothing, not even the length.
	token []byte
	// names are the host names that a request may ask for.
	names []string
}

func (c Config) guard() (guard, error) {
	g := guard{names: []string{"localhost"}}
	if c.API == "" {
		return g, nil
	}
	host, err := splitAPI(c.API)
	if err != nil {
		return g, err
	}
	const fix = `make a token with "healnode keygen --token api.token", and give --api-token-file api.token`
	switch {
	case c.APITokenFile != "":
	case !isLoopback(host):
		return g, fmt.Errorf("--api %q: whoever reaches the API can stop the node, so without a token it stays on loopback; "+
			"use an address such as 127.0.0.1:7421, or %s", c.API, fix)
	case len(c.APIHosts) > 0:
		return g, fmt.Errorf("--api-host needs a token; %s", fix)
	default:
		return g, nil
	}

	token, err := readToken(c.APITokenFile)
	if err != nil {
		return g, err
	}
	g.token = digest(token)
	own, _ := os.Hostname()
	g.names = append(g.names, host, own)
	for _, addr := range address.Usable(c.Advertise) {
		g.names = append(g.names, addr.Host)
	}
	for _, name := range c.APIHosts {
		if addr, err := address.Parse(name); err != nil || addr.Host != name {
			return g, fmt.Errorf("--api-host %q: give a host name alone, such as db-1.example.com", name)
		}
		g.names = append(g.names, name)
	}
	return g, nil
}

func splitAPI(api string) (host string, err error) {
	host, port, err := net.SplitHostPort(api)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(host, "/?#@ ") {
		return "", fmt.Errorf("--api %q: write host:port, such as 127.0.0.1:7421", api)
	}
	return host, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func readToken(path string) (string, error) {
	const fix = `copy the node's token there, or make a new one with "healnode keygen --token"`
	data, err := readSecret("--api-token-file", path, fix)
	if err != nil {
		return "", err
	}
	words := secretWords(data)
	if len(words) != 1 || len(words[0]) < minToken || len(words[0]) > maxToken ||
		strings.ContainsFunc(words[0], func(r rune) bool { return r < '!' }) {
		return "", fmt.Errorf("--api-token-file %s must hold one word of %d to %d ASCII characters; %s", path, minToken, maxToken, fix)
	}
	return words[0], nil
}

func digest(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

// protect also keeps web pages out: loopback does not, as a browser is local. A
// foreign Host is DNS rebinding, and a foreign Origin a cross-site request.
func (g guard) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		origin := r.Header.Get("Origin")
		if err := g.checkHost((&url.URL{Host: r.Host}).Hostname()); err != nil {
			fail(w, http.StatusForbidden, err)
		} else if origin != "" && origin != "http://"+r.Host {
			fail(w, http.StatusForbidden, errors.New("foreign Origin; web pages may not use this API"))
		} else if err := g.checkToken(r); err != nil {
			w.Header().Set("WWW-Authenticate", `Bearer realm="healnode"`)
			fail(w, http.StatusUnauthorized, err)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

func (g guard) checkHost(host string) error {
	same := func(name string) bool {
		return name != "" && strings.EqualFold(strings.TrimSuffix(name, "."), strings.TrimSuffix(host, "."))
	}
	_, notIP := netip.ParseAddr(host)
	switch {
	case isLoopback(host):
		return nil
	case g.token == nil:
		return errors.New("foreign Host; ask for localhost or a loopback address")
	case notIP == nil || slices.ContainsFunc(g.names, same):
		return nil // only a name can be rebound
	}
	return errors.New("foreign Host; ask for the node's IP address, or start it with that name as --api-host")
}

func (g guard) checkToken(r *http.Request) error {
	// Probes can rarely send a secret, and /healthz tells nothing.
	if g.token == nil || r.URL.Path == healthPath {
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
