package e2e

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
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
	l := &lan{t: t, prefix: "healnode-" + rand.Text()[:6] + "-", dir: t.TempDir(), daemons: map[int]*exec.Cmd{}, inside: map[int]string{}}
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

	db1, db2, db3 := servers[0], servers[1], servers[2]
	const triangle = "db-1/db-2:base db-1/db-3:base db-2/db-3:base"
	// The healing link that stands for the first db-3 outlasts it.
	const pair = "db-1/db-2:base healing"
	const replaced = pair + " db-1/db-3:base db-2/db-3:base"
	// One for each block of commands in the guide.
	steps := []struct {
		prints []string
		links  string
		then   func()
	}{
		{},
		{},
		{prints: []string{"is valid"}},
		{links: triangle},
		{prints: []string{"db-1 answers at db-1:7420", "db-1 can dial this node", "3 nodes connected"}, links: triangle},
		{links: "db-2/db-3:base healing"},
		{prints: []string{"db-3  base,healing  up     1 ", "db-1  base          dead   - "}, links: "db-2/db-3:base healing"},
		{links: triangle},
		{prints: []string{"name             db-1"}, links: triangle},
		{prints: []string{"3 nodes connected"}, links: triangle},
		{prints: []string{"is valid", "3 nodes connected"}, links: triangle},
		{prints: []string{"removed the base edge to db-2"}, links: "db-1/db-2:base db-1/db-3:base"},
		{links: triangle},
		{prints: []string{"install: 3 of 3", "use: 3 of 3", "drop: 3 of 3", "Now copy the file"}, links: triangle},
		{prints: []string{"NAME  KEYS"}, links: triangle},
		{prints: []string{"drop: 2 of 2", "db-3 is shut out"}, links: pair, then: func() {
			wantText(t, db3.shell("! healnode doctor"), "key was rotated")
			wantSecretsPrivate(t, servers)
			// A new machine takes its name and address.
			db3.shell("systemctl stop healnode\nrm -r /var/lib/healnode")
		}},
		{links: pair},
		{links: replaced},
		{prints: []string{"failed", "retired db-3", "3 nodes connected"}, links: replaced, then: func() { awaitMembers(t, servers, 3) }},
		{prints: []string{"db-3 has left, and is retired"}, links: pair, then: func() { awaitMembers(t, servers[:2], 2) }},
		{prints: []string{"2 nodes connected"}, links: pair},
	}
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)\n(.*?)```").FindAllStringSubmatch(string(guide), -1)
	if len(blocks) != len(steps) {
		t.Fatalf("the guide has %d blocks of commands, and this test %d steps", len(blocks), len(steps))
	}
	for i, block := range blocks {
		var printed string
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
		if steps[i].then != nil {
			steps[i].then()
		}
	}

	wantText(t, db2.shell("healnode keys list"), "its key file holds an old key")
	db2.shell(`install -m 600 -o healnode new.key /etc/healnode/swarm.key
healnode keygen /etc/healnode/next.key
chown healnode /etc/healnode/next.key
echo 'second-key-file = "next.key"' >> /etc/healnode/healnode.toml
systemctl reload healnode
healnode keys list | grep -E '^db-2 +[0-9a-f]{16},[0-9a-f]{16} +[^ ]+ *$'`)
	wantText(t, db2.shell("! healnode status --api db-1:7421"), "needs its token")
	db1.shell("scp -p /etc/healnode/api.token db-2:/root/")
	wantText(t, db2.shell("healnode peers --api db-1:7421 --api-token-file api.token"), "db-2  base")
}

// awaitMembers waits until each server lists so many members, and redials none.
func awaitMembers(t *testing.T, servers []*server, want int) {
	t.Helper()
	for _, s := range servers {
		await(t, func() error {
			out := s.shell("export HEALNODE_CONFIG=/etc/healnode/healnode.toml\nhealnode members\nhealnode peers")
			if strings.Count(out, "alive") != want || regexp.MustCompile(`\b(failed|left|dead)\b`).MatchString(out) {
				return fmt.Errorf("%s should know of %d members, all alive:\n%s", s.name, want, out)
			}
			return nil
		})
	}
}

func wantSecretsPrivate(t *testing.T, servers []*server) {
	t.Helper()
	for _, s := range servers {
		for _, secret := range []string{"etc/healnode/swarm.key", "var/lib/healnode/identity", "var/lib/healnode/keys.json"} {
			info, err := os.Stat(filepath.Join(s.root, secret))
			if must(t, err); info.Mode().Perm() != 0o600 {
				t.Errorf("%s on %s has mode %v", secret, s.name, info.Mode())
			}
		}
	}
}
