package compose

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

// patience bounds every wait. It is there to end a hang, not to time anything.
const patience = 2 * time.Minute

// image is this run's own, so that it disturbs no testnet of the user's.
var image = "healnode:test-" + strings.ToLower(rand.Text()[:8])

var imageIsBuilt bool

func TestMain(m *testing.M) {
	m.Run()
	if imageIsBuilt {
		_, _ = run("docker", "image", "rm", image)
	}
}

func run(args ...string) (string, error) {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = "../.."
	cmd.Env = append(os.Environ(), "HEALNODE_IMAGE="+image, "HEALNODE_WATCH_PORT=0", fmt.Sprint("COMPOSE_HTTP_TIMEOUT=", patience.Seconds()))
	var log bytes.Buffer
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", strings.Join(args, " "), err, out, &log)
	}
	return strings.TrimSpace(string(out)), err
}

// composeTools returns those of Compose's two commands that work here.
var composeTools = sync.OnceValue(func() [][]string {
	if _, err := run("docker", "info"); err != nil || runtime.GOOS != "linux" {
		return nil
	}
	return slices.DeleteFunc([][]string{{"docker", "compose"}, {"docker-compose"}}, func(tool []string) bool {
		_, err := run(append(tool, "version")...)
		return err != nil
	})
})

var buildImage = sync.OnceValue(func() error {
	_, err := run("docker/build.sh", "--local")
	imageIsBuilt = err == nil
	return err
})

func needDocker(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("this builds an image and runs containers")
	}
	if len(composeTools()) == 0 {
		if os.Getenv("CI") == "true" {
			t.Fatal("CI needs Linux, Docker and Compose")
		}
		t.Skip("this needs Linux, Docker and Compose")
	}
	must(t, buildImage())
}

// testnet is a compose testnet that fails its test at any error.
type testnet struct {
	t       testing.TB
	graph   *topology.Graph
	project string
	command []string
	page    string
	// containers and peers go by service.
	containers map[string]string
	peers      map[string]protocol.ID
	// gone are the nodes that are dead, frozen or cut off.
	gone       map[string]bool
	overlapped bool
}

// generated writes the file for g, and returns its path.
func generated(t testing.TB, g *topology.Graph, protocol string) string {
	return written(t, g, Options{Flags: []string{"--protocol=" + protocol}})
}

func written(t testing.TB, g *topology.Graph, options Options) string {
	checkout, err := filepath.Abs("../..")
	must(t, err)
	var file bytes.Buffer
	options.Checkout = checkout
	must(t, Write(&file, g, options))
	path := filepath.Join(t.TempDir(), "compose.yml")
	must(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}

func up(t testing.TB, tool []string, file string, g *topology.Graph) *testnet {
	n := &testnet{
		t: t, graph: g, project: "healnode-test-" + strings.ToLower(rand.Text()[:8]),
		containers: map[string]string{}, peers: map[string]protocol.ID{}, gone: map[string]bool{},
	}
	n.command = slices.Concat(tool, []string{"--file", file, "--project-name", n.project})
	t.Cleanup(n.down)
	n.compose("up", "--detach")
	for line := range strings.Lines(n.docker("ps", "--filter", "label=com.docker.compose.project="+n.project, "--format", `{{.Label "com.docker.compose.service"}} {{.ID}}`)) {
		fields := strings.Fields(line)
		n.containers[fields[0]] = fields[1]
	}
	if len(n.containers) != len(g.Nodes)+1 {
		t.Fatalf("the containers that run are %v", n.containers)
	}
	n.page = n.docker("port", n.containers["watch"], "7480")
	n.check()
	return n
}

func (n *testnet) down() {
	if n.t.Failed() {
		n.t.Log(n.compose("logs", "--no-color", "--tail=30"))
	}
	for _, id := range n.containers {
		_, _ = run("docker", "rm", "--force", id) // down cannot end a paused container
	}
	n.compose("down", "--timeout=0")
}

func (n *testnet) compose(args ...string) string {
	n.t.Helper()
	out, err := run(slices.Concat(n.command, args)...)
	must(n.t, err)
	return out
}

// docker takes a node's name for that of its container.
func (n *testnet) docker(args ...string) string {
	n.t.Helper()
	command := []string{"docker"}
	for _, arg := range args {
		if id, ok := n.containers[arg]; ok {
			arg = id
		}
		command = append(command, arg)
	}
	out, err := run(command...)
	must(n.t, err)
	return out
}

// lose does harm, and checks what comes of it.
func (n *testnet) lose(harm string, nodes ...string) {
	n.t.Helper()
	n.docker(append(strings.Fields(harm), nodes...)...)
	for _, node := range nodes {
		n.gone[node] = true
	}
	n.overlapped = n.overlapped || len(nodes) > 1
	n.check()
}

// regain undoes harm, and checks nothing.
func (n *testnet) regain(cure string, nodes ...string) {
	n.t.Helper()
	n.docker(append(strings.Fields(cure), nodes...)...)
	for _, node := range nodes {
		delete(n.gone, node)
	}
	n.overlapped = true
}

// survey asks each container, and takes the base graph from the topology. So it
// owes nothing to the watch service.
func (n *testnet) survey(context.Context) (survey.Survey, error) {
	statuses := make([]overlay.Status, len(n.graph.Nodes))
	var asking sync.WaitGroup
	for i := range statuses {
		if !n.gone[serviceName(i)] {
			asking.Go(func() {
				if out, err := run("docker", "exec", n.containers[serviceName(i)], "healnode", "status", "--json"); err == nil {
					_ = json.Unmarshal([]byte(out), &statuses[i])
				}
			})
		}
	}
	asking.Wait()

	s := survey.Survey{BaseKnown: true, Overlapped: n.overlapped}
	for i, status := range statuses {
		switch name := serviceName(i); {
		case n.gone[name]:
			s.Dead = append(s.Dead, survey.Peer{ID: n.peers[name], Name: name})
		case status.ID == "":
			s.Silent = append(s.Silent, survey.Peer{ID: n.peers[name], Name: name})
		case n.peers[name] != "" && n.peers[name] != status.ID:
			return s, errors.New(name + " has lost its identity")
		default:
			s.Nodes, n.peers[name] = append(s.Nodes, status), status.ID
		}
	}
	for _, edge := range n.graph.Edges {
		s.Base = append(s.Base, [2]protocol.ID{n.peers[serviceName(edge[0])], n.peers[serviceName(edge[1])]})
	}
	return s, nil
}

// check wants one piece that keeps the promises, by the live view's word and by
// the nodes' own.
func (n *testnet) check() survey.Survey {
	n.t.Helper()
	n.awaitView()
	s, err := survey.Settle(n.t.Context(), n.survey, patience)
	if err == nil && n.overlapped {
		s, err = survey.AwaitPromises(n.t.Context(), n.survey, s, survey.Grace)
	}
	must(n.t, err)
	if report := s.Judge(); len(report.Violations) > 0 || report.Components != 1 {
		n.t.Fatalf("without %v: %+v", n.gone, report)
	}
	return s
}

// frame is as much of the live view's stream as the tests read.
type frame struct {
	Verdict, Pending string
	Graph            struct {
		Nodes []struct{ Name, State string }
	}
	Report  struct{ Components int }
	Repairs []struct {
		Time time.Time
		Ms   float64
	}
}

// awaitView waits until the live view shows just the gone as dead, and all well.
func (n *testnet) awaitView() (f frame) {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	current := func() bool {
		wrong := func(node struct{ Name, State string }) bool { return n.gone[node.Name] != (node.State == "dead") }
		return f.Verdict == "kept" && f.Report.Components == 1 && len(f.Graph.Nodes) == len(n.graph.Nodes) && !slices.ContainsFunc(f.Graph.Nodes, wrong)
	}
	n.readView(ctx, func(line viewLine) bool {
		if line.Frame != nil {
			f = *line.Frame
		}
		return current()
	})
	return f
}

// awaitDeliveries waits until the live view shows each survivor delivering.
func (n *testnet) awaitDeliveries() {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	began := time.Now()
	n.readView(ctx, func(line viewLine) bool {
		if line.Traffic == nil || len(line.Traffic.Samples) == 0 {
			return false
		}
		// A rate looks back for up to two seconds.
		latest := line.Traffic.Samples[len(line.Traffic.Samples)-1]
		return latest.Time.Sub(began) > 2*time.Second && latest.Nodes > 0 && latest.Least > 0
	})
}

type viewLine struct {
	Frame   *frame
	Traffic *struct {
		Samples []struct {
			Time  time.Time
			Nodes int
			Least float64
		}
	}
}

// readView reads the live view's stream until a line is enough.
func (n *testnet) readView(ctx context.Context, enough func(viewLine) bool) {
	n.t.Helper()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.page+"/v1/frames", nil)
	must(n.t, err)
	response, err := http.DefaultClient.Do(request)
	for ; err != nil && ctx.Err() == nil; response, err = http.DefaultClient.Do(request) {
		time.Sleep(50 * time.Millisecond) // the service is starting
	}
	must(n.t, err)
	defer response.Body.Close()
	var shown *frame
	for lines := json.NewDecoder(response.Body); ; {
		var line viewLine
		if err := lines.Decode(&line); err != nil {
			n.t.Fatalf("without %v, the view shows %+v: %v", n.gone, shown, err)
		}
		if enough(line) {
			return
		}
		if line.Frame != nil {
			shown = line.Frame
		}
	}
}
