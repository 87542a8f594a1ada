package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// recipe returns the blocks of settings under a heading of docs/recipes.md, and skips the
// test unless the programs are installed.
func recipe(t *testing.T, heading string, programs ...string) (blocks []string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			lacking(t, program, err)
		}
	}
	page, err := os.ReadFile("../../docs/recipes.md")
	must(t, err)
	_, section, _ := strings.Cut(string(page), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, match := range regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// runBeside starts a program that ends with the test, on a settings file whose path ends its arguments.
func runBeside(t *testing.T, settings string, args ...string) {
	path := filepath.Join(t.TempDir(), "settings")
	must(t, os.WriteFile(path, []byte(settings), 0o600))
	cmd := exec.CommandContext(t.Context(), args[0], append(args[1:], path)...)
	var log bytes.Buffer
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = filepath.Dir(path), &log, &log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, cmd.Start())
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() {
			t.Logf("%s:\n%s", args[0], &log)
		}
	})
}

// spareAddress is on a loopback address of its own, so that no other test takes the port.
func spareAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.%d.%d.2:0", 128+rand.N(64), rand.N(256)))
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// serveText answers every request with text, and returns its port.
func serveText(t *testing.T, text string) (port string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }))
	t.Cleanup(server.Close)
	return server.URL[strings.LastIndex(server.URL, ":")+1:]
}

func fetch(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

func TestAHookKeepsHAProxysBackendsCurrent(t *testing.T) {
	t.Parallel()
	blocks := recipe(t, "HAProxy", "haproxy", "jq", "socat")
	dir, front := t.TempDir(), spareAddress(t)
	socket := filepath.Join(dir, "sock")
	script, err := filepath.Abs("../../docs/deploy/haproxy-backends.sh")
	must(t, err)
	must(t, os.Symlink(binary(t), filepath.Join(dir, "healnode")))
	here := strings.NewReplacer("/run/haproxy/healnode.sock", socket, " group healnode", "", ":80\n", front+"\n", "/usr/local/bin/haproxy-backends.sh", script)
	runBeside(t, here.Replace(blocks[2]), "haproxy", "-db", "-f")
	await(t, func() error { _, err := fetch(t.Context(), "http://"+front); return err })
	balancer := startService(t, "balancer", here.Replace(blocks[1]),
		"PATH="+dir+":"+os.Getenv("PATH"), "HAPROXY_SOCKET="+socket, "HEALNODE_API="+spareAddress(t))

	web := func(name, port string) *service {
		return startService(t, name, strings.Replace(blocks[0], "8080", port, 1)+fmt.Sprintf("peer = %q", balancer.listen))
	}
	answeredBy := func(want ...string) {
		t.Helper()
		await(t, func() error {
			answers := map[string]bool{}
			for range 12 {
				body, err := fetch(t.Context(), "http://"+front)
				if err != nil {
					return err
				}
				answers[string(body)] = true
			}
			if got := slices.Sorted(maps.Keys(answers)); !slices.Equal(got, want) {
				return fmt.Errorf("HAProxy answers with %q, want %q", got, want)
			}
			return nil
		})
	}
	web("odd; disable frontend www", "1; disable frontend www")
	a, b, c := web("a", serveText(t, "a")), web("b", serveText(t, "b")), web("c", serveText(t, "c"))
	answeredBy("a", "b", "c")
	must(t, a.cmd.Process.Kill()) // its web server still answers, so only the list can take it out
	answeredBy("b", "c")
	healnode(t, 0, "tags", "set", "role=draining", "--api", b.api)
	answeredBy("c")
	healnode(t, 0, "tags", "set", "role=web", "port="+serveText(t, "b, moved"), "--api", b.api)
	healnode(t, 0, "tags", "set", "port="+serveText(t, "c, moved"), "--api", c.api)
	answeredBy("b, moved", "c, moved")
	healnode(t, 0, "leave", "--api", c.api)
	answeredBy("b, moved")
	if log := balancer.logged(); strings.Contains(log, "handler failed") {
		t.Error("the script failed")
	}
}

func TestPrometheusFindsItsTargetsAmongTheMembers(t *testing.T) {
	t.Parallel()
	blocks := recipe(t, "Prometheus", "prometheus")
	monitor, address := startService(t, "monitor", ""), spareAddress(t)
	host := func(name, port string) *service {
		return startService(t, name, strings.Replace(blocks[0], "9100", port, 1)+fmt.Sprintf("peer = %q", monitor.listen))
	}
	const odd = `b", job="other\`
	a, b := host("a", serveText(t, "load 1\n")), host(odd, serveText(t, "load 2\n"))
	host("no port", "9100/x")
	healnode(t, 0, "tags", "set", `role=$1 "é"`, "job=other", "ä.b-c=d", "--api", b.api)
	healnode(t, 0, "wait", "--members=4", "--api", monitor.api)
	runBeside(t, strings.NewReplacer("127.0.0.1:7421", monitor.api, "15s", "1s").Replace(blocks[1]),
		"prometheus", "--web.listen-address", address, "--storage.tsdb.path=data", "--config.file")

	scrapes := func(want ...string) {
		t.Helper()
		await(t, func() error {
			var answer struct {
				Data struct {
					ActiveTargets []struct {
						Labels map[string]string
						Health string
					}
				}
			}
			body, err := fetch(t.Context(), "http://"+address+"/api/v1/targets")
			if err != nil {
				return err
			}
			var got []string
			err = json.Unmarshal(body, &answer)
			for _, target := range answer.Data.ActiveTargets {
				got = append(got, fmt.Sprint(target.Health, " ", target.Labels))
			}
			if slices.Sort(got); err == nil && !slices.Equal(got, want) {
				err = fmt.Errorf("Prometheus scrapes %q, want %q", got, want)
			}
			return err
		})
	}
	atB := "up map[instance:" + odd + ` job:node role:$1 "é"]`
	scrapes("up map[instance:a job:node role:db]", atB)
	must(t, a.cmd.Process.Kill())
	scrapes(atB)
}
