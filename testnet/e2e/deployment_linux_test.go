package e2e

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

// newEmptyLAN returns a switch with no host on it yet.
func newEmptyLAN(t *testing.T) *lan {
	l := &lan{t: t, prefix: "healnode-" + rand.Text()[:6] + "-", dir: t.TempDir()}
	l.makeSwitch()
	return l
}

// awaitLinks waits for the running servers to settle with exactly these links,
// each written as "db-1/db-2:base".
func awaitLinks(t *testing.T, servers []*server, want string) {
	t.Helper()
	read := func(context.Context) (survey.Survey, error) {
		var nodes []overlay.Status
		for _, s := range servers {
			if s.daemon != nil {
				var status overlay.Status
				out := s.shell("healnode status --json --config /etc/healnode/healnode.toml")
				if err := json.Unmarshal([]byte(out), &status); err != nil {
					return survey.Survey{}, err
				}
				nodes = append(nodes, status)
			}
		}
		return survey.FromStatuses(nodes), nil
	}
	await(t, func() error {
		s, err := survey.Settle(t.Context(), read, patience)
		var links []string
		for _, node := range s.Nodes {
			for _, link := range node.Links {
				if node.Name < link.Name {
					links = append(links, fmt.Sprintf("%s/%s:%s", node.Name, link.Name, strings.Trim(fmt.Sprint(link.Kinds), "[]")))
				}
			}
		}
		if slices.Sort(links); err == nil && strings.Join(links, " ") != want {
			err = fmt.Errorf("the links are %v, want %s", links, want)
		}
		return err
	})
}

func TestTheDeploymentGuideWorksAsWritten(t *testing.T) {
	t.Parallel()
	guide, err := os.ReadFile("../../docs/deployment.md")
	must(t, err)
	servers := newServers(t, "db-1", "db-2", "db-3")

	const star, line = "db-1/db-2:base db-1/db-3:base", "db-1/db-2:base db-2/db-3:base"
	// One for each block of commands in the guide.
	steps := []struct {
		prints []string
		links  string
	}{
		{},
		{},
		{prints: []string{"is valid"}},
		{links: star},
		{[]string{"db-1 answers at db-1:7420", "db-1 can dial this node", "3 nodes connected"}, star},
		{links: "db-2/db-3:healing"},
		{[]string{"db-3  healing  up     1 ", "db-1  base     dead   - "}, "db-2/db-3:healing"},
		{links: star},
		{links: line},
		{[]string{"added a base edge to db-1", "removed the base edge to db-1"}, line},
		{[]string{"name             db-1"}, line},
		{[]string{"install: 3 of 3", "use: 3 of 3", "drop: 3 of 3", "Now copy the file"}, line},
		{[]string{"NAME  KEYS"}, line},
		{[]string{"drop: 2 of 2", "db-3 is shut out"}, "db-1/db-2:base"},
	}
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)\n(.*?)```").FindAllStringSubmatch(string(guide), -1)
	if len(blocks) != len(steps) {
		t.Fatalf("the guide has %d blocks of commands, and this test %d steps", len(blocks), len(steps))
	}
	for i, block := range blocks {
		var printed string
		// The hub comes last, so that the others start without it.
		for _, s := range slices.Backward(servers) {
			if block[1] == "# on every host" || block[1] == "# on "+s.name {
				printed += s.shell(block[2])
			}
		}
		if wantText(t, printed, steps[i].prints...); strings.Contains(printed, "warning") {
			t.Errorf("%s warns:\n%s", block[2], printed)
		}
		members := servers
		if strings.Contains(block[2], "--exclude db-3") {
			members = servers[:2] // it runs on, outside the overlay
		}
		awaitLinks(t, members, steps[i].links)
	}

	hub, other := servers[0], servers[1]
	wantText(t, servers[2].shell("! healnode doctor"), "key was rotated")
	wantText(t, other.shell("healnode keys list"), "its key file holds an old key")
	other.shell(`install -m 600 -o healnode new.key /etc/healnode/swarm.key
healnode keygen /etc/healnode/next.key
chown healnode /etc/healnode/next.key
echo 'second-key-file = "next.key"' >> /etc/healnode/healnode.toml
systemctl reload healnode
healnode keys list | grep -E '^db-2 +[0-9a-f]{16},[0-9a-f]{16} +[^ ]+ *$'`)
	wantText(t, other.shell("! healnode status --api db-1:7421"), "needs its token")
	hub.shell("scp -p /etc/healnode/api.token db-2:/root/")
	wantText(t, other.shell("healnode peers --api db-1:7421 --api-token-file api.token"), "db-2  base")
	for _, s := range servers {
		for _, secret := range []string{"etc/healnode/swarm.key", "var/lib/healnode/identity", "var/lib/healnode/keys.json"} {
			info, err := os.Stat(filepath.Join(s.root, secret))
			if must(t, err); info.Mode().Perm() != 0o600 {
				t.Errorf("%s on %s has mode %v", secret, s.name, info.Mode())
			}
		}
	}
}
