package compat

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
)

func TestAReleasedNodeLinksWithoutProofAndIsNamed(t *testing.T) {
	release, current := versions(t)
	key, next := filepath.Join(t.TempDir(), "swarm.key"), filepath.Join(t.TempDir(), "next.key")
	release.run(t, "keygen", key)
	current.run(t, "keygen", next)
	net := upMixed(t, release, "old new-1\nnew-1 new-2\n", "--key-file="+key)
	net.restart(current, "new-1")
	net.restart(current, "new-2")
	api, old := nodeOf(t, net.Testnet, "new-1").API, nodeOf(t, net.Testnet, "old")

	// says waits for a command to print all the parts, whatever its exit code.
	says := func(v version, args []string, parts ...string) {
		t.Helper()
		await(t, func() error {
			if out, _ := command(nil, v.binary, args...).CombinedOutput(); !containsAll(string(out), parts...) {
				return fmt.Errorf("%s prints %s, want %q", strings.Join(args, " "), out, parts)
			}
			return nil
		})
	}
	says(current, []string{"status", "--api", api}, "no proof of key  old\n")
	says(current, []string{"doctor", "--api", api}, "old gave no proof of the network key")
	release.run(t, "check", "--api", api, "--key-file", key)
	current.run(t, "check", "--api", old.API, "--key-file", key)
	says(current, []string{"check", "--api", old.API, "--key-file", key, "--strict-key"}, "gives no proof")

	status, err := daemon.NewClient(old.API).Status(t.Context())
	must(t, err)
	cfg := daemon.DefaultConfig()
	cfg.DataDir, cfg.Listen, cfg.API, cfg.Logger = t.TempDir(), []string{"127.0.0.1:0"}, "127.0.0.1:0", slog.New(slog.DiscardHandler)
	cfg.KeyFile, cfg.StrictKey, cfg.Peers = key, true, status.Addrs[:1]
	strict, err := daemon.Start(t.Context(), cfg)
	must(t, err)
	defer strict.Close()
	says(current, []string{"doctor", "--api", strict.API()}, "gives no proof", "the node has no link")

	says(current, []string{"keys", "rotate", "--api", api, next}, "old: it runs a healnode that is too old", "nothing was changed")
	if out := current.run(t, "keys", "rotate", "--api", api, "--force", next); !strings.Contains(out, "old is left with the old key") {
		t.Errorf("a forced rotation prints %s", out)
	}
	says(current, []string{"status", "--api", api}, "links            1 (1 base")

	// The rotated key demands the proof, although no node has --strict-key.
	says(release, []string{"graph", "--api", api, "--key-file", next}, "no node answers")
	says(current, []string{"doctor", "--api", api}, "was turned away: it gives no proof")
}
