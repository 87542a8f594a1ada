package daemon

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// keyedSite is a site with the key of the digit 1, in a file of its own.
func keyedSite(t *testing.T, name string, peers ...*site) *site {
	return newSite(t, name, peers...).with(func(c *Config) { c.KeyFile = writeFile(t, keyText("1")) })
}

func fingerprint(t *testing.T, digit string) string {
	key, err := readKey("", writeFile(t, keyText(digit)))
	must(t, err)
	return string(key.Fingerprint())
}

// holds waits until the node accepts exactly the keys of these digits.
func (s *site) holds(digits ...string) {
	s.t.Helper()
	want := fmt.Sprint(lists.Map(digits, func(digit string) string { return fingerprint(s.t, digit) }))
	loopback.Eventually(s.t, func() error {
		if got := fmt.Sprint(s.host.Keys().Keys); got != want {
			return fmt.Errorf("%s holds %s, want %s", s.cfg.Name, got, want)
		}
		return nil
	})
}

// isTold waits for the doctor to say something of the key.
func (s *site) isTold(level Level, text string) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		findings, err := s.Diagnose(s.t.Context())
		if !slices.ContainsFunc(findings, func(f Finding) bool { return f.Check == "key" && f.Level == level && strings.Contains(f.Text, text) }) {
			return fmt.Errorf("the doctor of %s finds %v (%w), want %q", s.cfg.Name, findings, err, text)
		}
		return nil
	})
}

// audience records what a node hears.
type audience struct {
	mu       sync.Mutex
	messages []string
	troubles []string
}

func (s *site) heard() *audience {
	a := new(audience)
	s.cfg.Handlers = append(s.cfg.Handlers, Handler{Handle: func(_ context.Context, e Event) {
		a.mu.Lock()
		defer a.mu.Unlock()
		switch {
		case e.Payload != nil && e.Type != overlay.Gap:
			a.messages = append(a.messages, string(e.Data))
		case e.Type == overlay.Gap, e.Type == overlay.PeerDead:
			a.troubles = append(a.troubles, fmt.Sprint(e.Type, " ", e.Name))
		}
	}})
	return a
}

// talk broadcasts 0, 1, 2… until the function that it returns has checked that each
// audience heard them all in order, and of no trouble but the death of these nodes.
func talk(from *site, audiences ...*audience) (check func(dead ...string)) {
	t := from.t
	ctx, stop := context.WithCancel(t.Context())
	var sent []string
	var talking sync.WaitGroup
	talking.Go(func() {
		for last := false; !last; time.Sleep(2 * time.Millisecond) {
			last = ctx.Err() != nil
			if err := from.Broadcast(t.Context(), "count", fmt.Append(nil, len(sent))); err == nil {
				sent = append(sent, fmt.Sprint(len(sent)))
			}
		}
	})
	t.Cleanup(talking.Wait)
	return func(dead ...string) {
		t.Helper()
		stop()
		talking.Wait()
		for i, a := range audiences {
			loopback.Eventually(t, func() error {
				a.mu.Lock()
				defer a.mu.Unlock()
				expected := func(trouble string) bool { return slices.Contains(dead, strings.TrimPrefix(trouble, "peer-dead ")) }
				if others := slices.DeleteFunc(slices.Clone(a.troubles), expected); len(others) > 0 || len(sent) == 0 || !slices.Equal(a.messages, sent) {
					return fmt.Errorf("audience %d heard %d of %d broadcasts, and of %q", i, len(a.messages), len(sent), others)
				}
				return nil
			})
		}
	}
}

// keyedStar starts a hub and the leaves a to d with the key 1, each with an audience.
func keyedStar(t *testing.T) (hub *site, leaves []*site, audiences []*audience) {
	if testing.Short() {
		t.Skip("five daemons take seconds")
	}
	hub = keyedSite(t, "hub").start()
	for _, name := range []string{"a", "b", "c", "d"} {
		leaf := keyedSite(t, name, hub)
		audiences = append(audiences, leaf.heard())
		leaves = append(leaves, leaf.start())
	}
	hub.settles("a:base b:base c:base d:base")
	for _, leaf := range leaves {
		leaf.settles("hub:base")
		leaf.finds(5)
	}
	return hub, leaves, audiences
}

// finds waits until the node gets the keys of this many members.
func (s *site) finds(count int) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		members, err := s.Keys(s.t.Context())
		if live := slices.DeleteFunc(slices.Clone(members), func(m MemberKeys) bool { return m.Error != "" }); len(live) != count {
			return fmt.Errorf("%s lists %v (%w)", s.cfg.Name, members, err)
		}
		return nil
	})
}

// at returns a Progress that acts once, when a phase has got this far.
func at(phase string, done int, act func()) func(RotationProgress) {
	act = sync.OnceFunc(act)
	return func(p RotationProgress) {
		if p.Phase == phase && p.Done == done {
			act()
		}
	}
}

var phases = []string{"install", "use", "drop"}

func TestARotationBreaksNoLinkAndLeaksNoKey(t *testing.T) {
	t.Parallel()
	hub, leaves, audiences := keyedStar(t)
	check := talk(leaves[0], audiences[1:]...)
	before := fmt.Sprint(hub.linkConns())
	done, err := leaves[1].RotateKey(t.Context(), RotateOptions{KeyFile: writeFile(t, keyText("2"))})
	if must(t, err); done.Key != fingerprint(t, "2") || len(done.Moved) != 5 {
		t.Errorf("the result is %+v", done)
	}
	check()
	if after := fmt.Sprint(hub.linkConns()); after != before {
		t.Errorf("the hub's connections were %s, and are %s", before, after)
	}
	for _, s := range append(leaves, hub) {
		s.holds("2")
		for _, digit := range []byte{0x11, 0x22} {
			secret := slices.Repeat([]byte{digit}, 12)
			for _, form := range []string{fmt.Sprintf("%x", secret), base64.StdEncoding.EncodeToString(secret), string(secret), strings.Trim(fmt.Sprintf("%d", secret), "[]")} {
				s.neverLogged(form)
			}
		}
	}
	if _, err := Crawl(t.Context(), CrawlOptions{Entries: []string{hub.addr()}, KeyFile: hub.cfg.KeyFile}); err == nil {
		t.Error("the old key still gets in")
	}

	// A host that restarts with the old file gets in, and is told to replace it.
	d := leaves[3]
	d.crash()
	if info, err := os.Stat(filepath.Join(d.cfg.DataDir, datadir.KeysFile)); err != nil || runtime.GOOS != "windows" && info.Mode() != 0o600 {
		t.Errorf("the stored keys are %v (%v)", info, err)
	}
	d.start().settles("hub:base")
	d.logs(2, "level=WARN", "replace the file")
	d.isTold(Warning, "replace the file")
	if len(d.host.Keys().Lenient) > 0 {
		t.Error("a rotated key demands no proof")
	}
}

// linkConns names the accepted connections that carry a link.
func (s *site) linkConns() (ids []string) {
	for _, conn := range s.host.Network().Conns() {
		for _, stream := range conn.GetStreams() {
			if strings.Contains(string(stream.Protocol()), "/link/") {
				ids = append(ids, conn.ID())
			}
		}
	}
	return slices.Sorted(slices.Values(ids))
}

func TestAHubDiesInEachPhaseOfARotation(t *testing.T) {
	t.Parallel()
	for _, phase := range phases {
		t.Run(phase, func(t *testing.T) {
			t.Parallel()
			hub, leaves, audiences := keyedStar(t)
			check := talk(leaves[0], audiences[1:]...)
			done, err := leaves[1].RotateKey(t.Context(), RotateOptions{KeyFile: writeFile(t, keyText("2")), Progress: at(phase, 0, hub.crash)})
			must(t, err)
			check("hub")
			for _, leaf := range leaves {
				leaf.holds("2")
			}

			if hub.start(); phase == "install" {
				if len(done.Stranded) != 1 || done.Stranded[0].Name != "hub" {
					t.Errorf("the result is %+v", done)
				}
				hub.isTold(Problem, "key was rotated")
				hub.cfg.KeyFile = writeFile(t, keyText("2"))
				must(t, hub.SetKeyFiles(t.Context(), hub.cfg))
			}
			hub.settles("a:base b:base c:base d:base")
			hub.holds("2")
		})
	}
}

func TestTheCoordinatorDiesInEachPhaseOfARotation(t *testing.T) {
	t.Parallel()
	for _, phase := range phases {
		t.Run(phase, func(t *testing.T) {
			t.Parallel()
			hub, leaves, audiences := keyedStar(t)
			check := talk(leaves[0], audiences[1:]...)
			file := writeFile(t, keyText("2"))
			if _, err := hub.RotateKey(t.Context(), RotateOptions{KeyFile: file, Progress: at(phase, 2, hub.crash)}); err == nil {
				t.Fatal("a dead node finished its rotation")
			}
			leaves[2].finds(4)
			_, err := leaves[2].RotateKey(t.Context(), RotateOptions{KeyFile: file, Force: true})
			must(t, err)
			check("hub")
			hub.start().settles("a:base b:base c:base d:base")
			for _, s := range append(leaves, hub) {
				s.holds("2")
			}
		})
	}
}

func TestANodeThatHasJustStartedDoesNotRotateAlone(t *testing.T) {
	t.Parallel()
	hub, leaves, _ := keyedStar(t)
	a, opts := leaves[0], RotateOptions{KeyFile: writeFile(t, keyText("2"))}
	a.crash()
	done, err := a.start().RotateKey(t.Context(), opts)
	if must(t, err); len(done.Moved) != 5 {
		t.Errorf("the result is %+v", done)
	}

	hub.crash()
	for _, leaf := range leaves {
		leaf.crash()
	}
	opts.KeyFile = writeFile(t, keyText("3"))
	if done, err := a.start().RotateKey(t.Context(), opts); !errors.Is(err, ErrWouldStrand) {
		t.Errorf("the result is %+v, and the error %v", done, err)
	}
}

func TestTwoRotationsAtOnce(t *testing.T) {
	t.Parallel()
	hub, leaves, audiences := keyedStar(t)
	check := talk(leaves[0], audiences[1:]...)
	_, err := leaves[1].RotateKey(t.Context(), RotateOptions{KeyFile: writeFile(t, keyText("2")), Progress: at("use", 2, func() {
		if _, err := leaves[2].RotateKey(t.Context(), RotateOptions{KeyFile: writeFile(t, keyText("3"))}); err != nil {
			t.Error(err)
		}
	})})
	if !errors.Is(err, ErrOvertaken) {
		t.Errorf("the first rotation: %v", err)
	}
	check()
	for _, s := range append(leaves, hub) {
		s.holds("3")
	}
}

func TestAnExcludedHubIsHealedAroundAndCannotReturn(t *testing.T) {
	t.Parallel()
	hub, leaves, audiences := keyedStar(t)
	check := talk(leaves[0], audiences[1:]...)
	_, err := leaves[1].RotateKey(t.Context(), RotateOptions{KeyFile: writeFile(t, keyText("2")), Exclude: []string{"hub"}})
	must(t, err)
	for _, leaf := range leaves {
		loopback.Eventually(t, func() error {
			if status := leaf.status(); len(status.DeadEdges) != 1 || !strings.Contains(links(status), ":healing") {
				return fmt.Errorf("%s has links %q", leaf.cfg.Name, links(status))
			}
			return nil
		})
	}
	check("hub")
	hub.holds("1")

	hub.crash()
	for _, thief := range []*site{hub.start(), keyedSite(t, "fresh", leaves...).start()} {
		thief.isTold(Problem, "key was rotated")
		if got := links(thief.status()); got != "" {
			t.Errorf("%s has links %q", thief.cfg.Name, got)
		}
	}
}

func TestARotationByKeyFilesBreaksNoLink(t *testing.T) {
	t.Parallel()
	hub, leaves, audiences := keyedStar(t)
	check := talk(leaves[0], audiences[1:]...)
	before := fmt.Sprint(hub.linkConns())
	old, next := writeFile(t, keyText("1")), writeFile(t, keyText("2"))
	for _, files := range [][2]string{{old, next}, {next, old}, {next, ""}} {
		for _, s := range append(leaves, hub) {
			must(t, s.SetKeyFiles(t.Context(), Config{KeyFile: files[0], SecondKeyFile: files[1], StrictKey: true}))
		}
	}
	check()
	if after := fmt.Sprint(hub.linkConns()); after != before {
		t.Errorf("the hub's connections were %s, and are %s", before, after)
	}
	hub.holds("2")
	if _, err := os.Stat(filepath.Join(hub.cfg.DataDir, datadir.KeysFile)); err == nil {
		t.Error("keys that are in files were stored too")
	}
	wantError(t, hub.SetKeyFiles(t.Context(), Config{}), "only at a restart")
	wantError(t, hub.SetKeyFiles(t.Context(), Config{KeyFile: old, SecondKeyFile: writeFile(t, "junk")}), "--second-key-file")
	hub.holds("2")
}

func TestRotationThroughTheAPI(t *testing.T) {
	t.Parallel()
	a := keyedSite(t, "a").with(func(c *Config) { c.API = "127.0.0.1:0" }).start()
	b := keyedSite(t, "b", a).start()
	a.finds(2)
	b.crash()
	a.settles("")
	client, opts := NewClient(a.API()), RotateOptions{KeyFile: writeFile(t, keyText("2"))}
	loopback.Eventually(t, func() error {
		if _, err := client.RotateKey(t.Context(), opts); !errors.Is(err, ErrWouldStrand) || !strings.Contains(err.Error(), "b: it is down") {
			return fmt.Errorf("got error %w", err)
		}
		return nil
	})
	a.holds("1")

	var seen []string
	opts.Force, opts.Progress = true, func(p RotationProgress) { seen = append(seen, p.Phase) }
	done, err := client.RotateKey(t.Context(), opts)
	if must(t, err); len(done.Stranded) != 1 || !slices.Equal(slices.Compact(seen), phases) {
		t.Errorf("the result is %+v, after %v", done, seen)
	}
	members, err := client.Keys(t.Context())
	if must(t, err); len(members) != 2 || !slices.Equal(members[0].Keys, []string{done.Key}) || !members[0].StaleFile || members[1].Error == "" {
		t.Errorf("the keys are %+v", members)
	}

	_, err = newSite(t, "open").start().Keys(t.Context())
	wantError(t, err, "no network key")
}
