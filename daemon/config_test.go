package daemon

import (
	"bytes"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func TestBadSettingsTouchNothing(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"forgiving-graph":       func(c *Config) { c.Protocol = "magic" },
		"choose lan or wan":     func(c *Config) { c.Profile = "moon" },
		"three times":           func(c *Config) { c.Timing.Heartbeat = time.Second },
		"--dial-timeout must":   func(c *Config) { c.Timing.Dial = -time.Second },
		"--degree must":         func(c *Config) { c.Degree = -1 },
		"--max-trees must":      func(c *Config) { c.MaxTrees = 0 },
		"--forget-after must":   func(c *Config) { c.ForgetAfter = 0 },
		"--name must":           func(c *Config) { c.Name = "two\nlines" },
		"--network must":        func(c *Config) { c.Network = "" },
		`--peer "db:x"`:         func(c *Config) { c.Peers = []string{"db:x"} },
		"port 0 cannot":         func(c *Config) { c.Join = []string{"127.0.0.1:0"} },
		"0.0.0.0 cannot":        func(c *Config) { c.Advertise = []string{":7420"} },
		"at most 8 addresses":   func(c *Config) { c.Advertise = slices.Repeat([]string{"localhost"}, 9) },
		"QUIC":                  func(c *Config) { c.Listen = []string{"/ip4/127.0.0.1/udp/1/quic-v1"} },
		"name does not resolve": func(c *Config) { c.Listen = []string{"nowhere.test"} },
		"healnode keygen swarm": func(c *Config) { c.Listen = []string{"0.0.0.0:0"} },
		"cannot read --key":     func(c *Config) { c.KeyFile = filepath.Join(t.TempDir(), "absent") },
		"holds no network key":  func(c *Config) { c.KeyFile = writeFile(t, "secret") },
		"give one of them":      func(c *Config) { c.KeyFile, c.Open = writeFile(t, keyText("a")), true },
		"stays on loopback":     func(c *Config) { c.API = ":0" },
		"write host:port":       func(c *Config) { c.API = "7421" },
	} {
		cfg := newSite(t, "a").with(change).cfg
		_, err := Start(t.Context(), cfg)
		wantError(t, err, want)
		if files, _ := os.ReadDir(cfg.DataDir); !errors.Is(err, ErrInvalid) || len(files) > 0 {
			t.Errorf("%s: error %v left the files %v", want, err, files)
		}
	}
}

func TestWhatIsInUseIsNamedAndTheRestReleased(t *testing.T) {
	first := newSite(t, "first").with(func(c *Config) { c.API = "127.0.0.1:0" }).start()
	second := newSite(t, "second")
	for want, change := range map[string]func(*Config){
		"(--listen): the port is in use": func(c *Config) { c.Listen = first.cfg.Listen },
		"(--api): the port is in use":    func(c *Config) { c.API = first.API() },
		"its own --data-dir":             func(c *Config) { c.DataDir = first.cfg.DataDir },
	} {
		cfg := second.cfg
		change(&cfg)
		_, err := Start(t.Context(), cfg)
		if wantError(t, err, want); errors.Is(err, ErrInvalid) {
			t.Errorf("%v counts as bad input", err)
		}
	}
	second.start()
}

func TestPortZeroIsLogged(t *testing.T) {
	s := newSite(t, "a").with(func(c *Config) { c.Listen, c.API = []string{"127.0.0.1:0"}, "127.0.0.1:0" }).start()
	bound, _, _ := strings.Cut(s.status().Addrs[0], "/p2p/")
	s.logs(1, "listen=["+bound+"]", "api="+s.API())
	s.neverLogged("/tcp/0")
}

func TestDefaultListenFollowsTheKey(t *testing.T) {
	for want, cfgs := range map[string][]Config{
		"/ip4/127.0.0.1/tcp/7420": {{}},
		"/ip4/0.0.0.0/tcp/7420":   {{KeyFile: "swarm.key"}, {Open: true}},
	} {
		for _, cfg := range cfgs {
			if got, err := cfg.listeners(t.Context()); err != nil || len(got) != 1 || got[0].String() != want {
				t.Errorf("%+v listens on %v, %v; want %s", cfg, got, err, want)
			}
		}
	}
}

func TestKeyFilesAsEditorsSaveThem(t *testing.T) {
	want, plain := bytes.Repeat([]byte{0xaa}, keySize), keyText("a")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	must(t, err)
	for name, text := range map[string]string{
		"plain":      plain,
		"BOM, CRLF":  "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"UTF-16":     utf16,
		"no newline": strings.TrimSpace(keyText("A")),
		"base64":     keyHeader + "\n/base64/\n" + base64.StdEncoding.EncodeToString(want),
		"binary":     keyHeader + "\n/bin/\n" + string(want),
	} {
		if key, err := decodeKey([]byte(text)); err != nil || !bytes.Equal(key, want) {
			t.Errorf("%s: got %x, %v", name, key, err)
		}
	}
}

func TestBadKeyFilesAreNotQuoted(t *testing.T) {
	plain := keyText("a")
	for _, text := range []string{"", strings.Repeat("a", 64), plain[:len(plain)-3], plain + "aa", plain + plain} {
		if _, err := decodeKey([]byte(text)); err == nil || strings.Contains(err.Error(), "aaaa") {
			t.Errorf("%q: got error %v", text, err)
		}
	}
}
