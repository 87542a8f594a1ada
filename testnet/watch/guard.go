package watch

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
)

const minToken, maxToken = 16, 1024

// policy lets the page load its own files and talk to its own server. With
// Trusted Types and no policy for them, no text can become markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard decides who is served.
type guard struct {
	token string
	// hosts are the names that a client with the token may use.
	hosts []string
}

// newGuard returns the address to listen on as well.
func newGuard(o Options, inContainer bool) (guard, string, error) {
	addr := o.Listen
	if addr == "" && o.Compose {
		addr = fmt.Sprint("0.0.0.0:", DefaultPort)
	} else if addr == "" {
		addr = fmt.Sprint("127.0.0.1:", DefaultPort)
	}
	host, port, err := net.SplitHostPort(addr)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		err = invalid("--listen %q: write host:port, such as 127.0.0.1:%d", addr, DefaultPort)
	case o.Token != "" && (len(o.Token) < minToken || len(o.Token) > maxToken || strings.ContainsFunc(o.Token, isInvisible)):
		err = invalid(`the token must be %d to %d visible ASCII characters; make one with "healnode keygen --token FILE"`, minToken, maxToken)
	case o.Token != "":
	case len(o.Hosts) > 0:
		err = invalid("--host needs --token-file, since without a token the page is for this host only")
	case o.Compose && (!inContainer || o.KeyFile != "" || o.Testnet != nil):
		// What is left is a page that only reads, and that shows no more than
		// whoever reaches the container could ask the nodes beside it.
		err = invalid("--compose is for a container, beside nodes that have no key; elsewhere stay on loopback, or give --token-file")
	case !o.Compose && !isLoopback(host):
		err = invalid("--listen %q would show the overlay to anyone who reaches it; use 127.0.0.1:%s, or give --token-file", addr, port)
	}
	return guard{o.Token, append([]string{host}, o.Hosts...)}, addr, err
}

func isInvisible(r rune) bool { return r <= ' ' || r > '~' }

func isLoopback(host string) bool {
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

func inContainer() bool {
	return slices.ContainsFunc([]string{"/.dockerenv", "/run/.containerenv"}, func(marker string) bool {
		_, err := os.Stat(marker)
		return err == nil
	})
}

// knows keeps out DNS rebinding, which takes a name of the attacker's.
func (g guard) knows(host string) bool {
	if g.token == "" || host == "" {
		return isLoopback(host)
	}
	_, err := netip.ParseAddr(host)
	return err == nil || isLoopback(host) || slices.ContainsFunc(g.hosts, func(name string) bool { return strings.EqualFold(name, host) })
}

// sameSite refuses a foreign Host or Origin.
func (g guard) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range map[string]string{
			"Content-Security-Policy": policy, "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff",
			"Referrer-Policy": "same-origin", "Cross-Origin-Resource-Policy": "same-origin", "Cross-Origin-Opener-Policy": "same-origin",
		} {
			w.Header().Set(name, value)
		}
		switch origin := r.Header.Get("Origin"); {
		case !g.knows((&url.URL{Host: r.Host}).Hostname()):
			fail(w, http.StatusForbidden, errors.New("foreign Host; ask for localhost, or start watch with --token-file and --host"))
		case origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host:
			fail(w, http.StatusForbidden, errors.New("foreign Origin; other pages may not use this one"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// withToken guards all but the page's own files, which hold no secret.
func (g guard) withToken(next http.HandlerFunc) http.HandlerFunc {
	want := sha256.Sum256([]byte("Bearer " + g.token))
	return func(w http.ResponseWriter, r *http.Request) {
		got := sha256.Sum256([]byte(r.Header.Get("Authorization")))
		if g.token != "" && subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			fail(w, http.StatusUnauthorized, errors.New("this view needs the token in its --token-file"))
			return
		}
		next(w, r)
	}
}
