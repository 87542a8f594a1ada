package daemon

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
)

func keyed(t *testing.T, digit string) func(*Config) {
	return func(c *Config) { c.KeyFile = writeFile(t, keyText(digit)) }
}

// quickDials shortens the wait for a handshake that a wrong key leaves hanging.
func quickDials(c *Config) { c.Timing.Dial = time.Second }

func TestSecretsAreInNoLogAnswerOrOtherFile(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(keyed(t, "c")).with(withToken(t)).with(quickDials)
	a.cfg.DataDir = filepath.Join(a.cfg.DataDir, "new")
	b := newSite(t, "b").with(keyed(t, "c")).start()
	stranger := newSite(t, "stranger").with(keyed(t, "d")).start()
	a.cfg.Peers = []string{b.addr(), stranger.addr()}
	a.start().settles("b:base")
	a.logs(1, "wrong key")

	told := map[string]string{}
	for _, route := range []string{"GET /v1/status", "GET /metrics", "POST /v1/doctor"} {
		method, path, _ := strings.Cut(route, " ")
		_, told[route] = a.request(method, path, "Authorization", "Bearer "+testToken)
	}
	identity, err := a.dir.Key.Raw()
	must(t, err)
	a.crash()
	state, err := os.ReadFile(filepath.Join(a.cfg.DataDir, "state.json"))
	must(t, err)
	told["the state"], told["the debug log"] = string(state), strings.Join(a.lines(), "")

	for where, text := range told {
		if !strings.Contains(text, "12D3KooW") && !strings.Contains(text, "wrong key") {
			t.Errorf("%s is not what it should be: %s", where, text)
		}
		for _, secret := range [][]byte{bytes.Repeat([]byte{0xcc}, keySize), identity[:32], []byte(testToken)} {
			part := secret[:12]
			for _, form := range []string{
				string(part), hex.EncodeToString(part), base64.StdEncoding.EncodeToString(part),
				strings.Trim(fmt.Sprintf("%d", part), "[]"), strings.Trim(fmt.Sprintf("%q", part), `"`),
			} {
				if strings.Contains(text, form) {
					t.Errorf("%s has a secret, %q", where, form)
				}
			}
		}
	}
	for name, want := range map[string]os.FileMode{".": 0o700, "identity": 0o600, "state.json": 0o600} {
		info, err := os.Stat(filepath.Join(a.cfg.DataDir, name))
		if must(t, err); info.Mode().Perm() != want && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}
}

func TestASecretInPlaceOfItsPathIsNotQuoted(t *testing.T) {
	for _, change := range []func(*Config){
		func(c *Config) { c.KeyFile = keyText("c") },
		func(c *Config) { c.KeyFile = filepath.Join("etc", strings.Repeat("c", 64)) },
		func(c *Config) { c.API, c.APITokenFile = "127.0.0.1:0", strings.Repeat("c", 64) },
	} {
		_, err := newSite(t, "a").with(change).cfg.Check(t.Context())
		if wantError(t, err, "the secret itself"); strings.Contains(fmt.Sprint(err), "cccc") {
			t.Errorf("got error %v", err)
		}
	}
}

func TestASecretThatAllMayReadIsWarnedOf(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no file modes")
	}
	a := newSite(t, "a").with(keyed(t, "c")).with(withToken(t)).start()
	a.neverLogged("chmod")
	a.crash()
	for _, path := range []string{a.cfg.KeyFile, a.cfg.APITokenFile, filepath.Join(a.cfg.DataDir, "identity")} {
		must(t, os.Chmod(path, 0o644))
	}
	a.start().logs(3, "level=WARN", "mode is 0644; run chmod 600")
}

// wiretap forwards to a node, and keeps all that the node says.
type wiretap struct {
	addr  string
	mu    sync.Mutex
	heard bytes.Buffer
}

func tap(t *testing.T, s *site) *wiretap {
	w := &wiretap{addr: loopback.FreeAddr(t)}
	loopback.Serve(t, w.addr, func(outside net.Conn) {
		inside, err := net.Dial("tcp", s.addr())
		if err != nil {
			return
		}
		defer inside.Close()
		// Only half is closed, as the node's last words may be yet to be read.
		go func() { _, _ = io.Copy(inside, outside); _ = inside.(*net.TCPConn).CloseWrite() }()
		_, _ = io.Copy(io.MultiWriter(w, outside), inside)
	})
	return w
}

func (w *wiretap) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.heard.Write(p)
}

func (w *wiretap) text() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.heard.String()
}

// The visitor knows all but the key: the network, the protocol, and a member's
// address and peer ID. The one that has the key shows that the questions work.
func TestWithoutTheKeyANodeLearnsNothing(t *testing.T) {
	t.Parallel()
	for name, digit := range map[string]string{"no key": "", "another key": "d", "the key": "c"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			member := newSite(t, "member").with(keyed(t, "c")).start()
			hidden := newSite(t, "hidden", member).with(keyed(t, "c")).start()
			member.settles("hidden:base")
			hidden.settles("member:base")
			door, memberID, hiddenID := tap(t, member), member.status().ID, string(hidden.status().ID)

			visitor := newSite(t, "visitor").with(func(c *Config) { c.Join = []string{door.addr} })
			if digit != "" {
				visitor.with(keyed(t, digit))
			}
			if digit != "c" {
				visitor.with(quickDials)
			}
			visitor.start()
			id, err := peer.Decode(string(memberID))
			must(t, err)
			visitor.discovery.Enter(id, address.Usable([]string{door.addr}))
			questions := map[string]func(context.Context) string{
				"a search of the DHT": func(ctx context.Context) string {
					return fmt.Sprint(visitor.discovery.Search(ctx), visitor.discovery.Known())
				},
				"a sample of the DHT": func(ctx context.Context) string { return fmt.Sprint(visitor.discovery.Sample(ctx, 8)) },
				"a crawl": func(ctx context.Context) string {
					return fmt.Sprint(Crawl(ctx, CrawlOptions{Entries: []string{door.addr}, KeyFile: visitor.cfg.KeyFile, Timeout: visitor.timing.Dial}))
				},
				"a join": func(context.Context) string { return fmt.Sprint(visitor.status(), visitor.lines()) },
			}
			if digit == "c" {
				for question, ask := range questions {
					loopback.Eventually(t, func() error {
						if answer := ask(t.Context()); !strings.Contains(answer, hiddenID) {
							return fmt.Errorf("even with the key, %s gives only %s", question, answer)
						}
						return nil
					})
				}
				return
			}

			visitor.logs(1, "wrong key")
			for question, ask := range questions {
				if answer := ask(t.Context()); strings.Contains(answer, hiddenID) || strings.Contains(answer, "hidden") || strings.Contains(answer, "member") {
					t.Errorf("%s gives %s", question, answer)
				}
			}
			loopback.Eventually(t, func() error {
				if door.text() == "" {
					return errors.New("the tap has heard nothing")
				}
				return nil
			})
			heard := door.text()
			for _, text := range []string{"multistream", "noise", "healnode", "member", "hidden", string(id), string(memberID)} {
				if strings.Contains(heard, text) {
					t.Errorf("the member has said %q, which must be noise without %q", heard, text)
				}
			}
			member.settles("hidden:base")
			if known := fmt.Sprint(member.discovery.Known()); strings.Contains(known, string(visitor.status().ID)) {
				t.Errorf("the visitor is in the DHT: %s", known)
			}
		})
	}
}
