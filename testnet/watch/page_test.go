package watch

import (
	"log/slog"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/performance"
	"github.com/chromedp/chromedp"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/local"
)

const hostile = `<img src=x onerror="alert(1)">`

var quiet = slog.New(slog.DiscardHandler)

func startNode(t *testing.T, protocol, name string, peers []string) (n *daemon.Node, addrs []string) {
	cfg := daemon.DefaultConfig()
	cfg.Name, cfg.Protocol, cfg.Peers = name, protocol, peers
	cfg.DataDir, cfg.Listen, cfg.API, cfg.Logger = t.TempDir(), []string{"127.0.0.1:0"}, "", quiet
	n, err := daemon.Start(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	status, err := n.Status(t.Context())
	must(t, err)
	return n, status.Addrs
}

// startStar starts a node for each name, around the first.
func startStar(t *testing.T, protocol string, names ...string) (nodes []*daemon.Node, hub []string) {
	for _, name := range names {
		n, addrs := startNode(t, protocol, name, hub)
		if nodes = append(nodes, n); hub == nil {
			hub = addrs
		}
	}
	return nodes, hub
}

// startView also returns a Close that may be called early.
func startView(t *testing.T, options Options) (url string, stop func()) {
	if options.Logger = quiet; options.Listen == "" {
		options.Listen = "127.0.0.1:0"
	}
	view, err := Start(options)
	must(t, err)
	stop = sync.OnceFunc(func() { must(t, view.Close()) })
	t.Cleanup(stop)
	return view.URL(), stop
}

func TestThePageShowsADeathUnderEachProtocol(t *testing.T) {
	browser := newPage(t)
	for _, protocol := range []string{"forgiving-graph", "forgiving-tree", "dash", "sdash"} {
		t.Run(protocol, func(t *testing.T) {
			p := &page{t, browser.ctx}
			nodes, hub := startStar(t, protocol, "<script>", hostile, "a", "b", "c")
			url, _ := startView(t, Options{Entries: hub})
			p.open(url)
			p.awaitText("#census", protocol+"5 live")
			p.awaitText("#verdict", "all kept")
			p.awaitPaint("healing", false)
			before := p.spot("a")

			must(t, nodes[0].Close())
			p.awaitText("#caption", "<script> died")
			p.awaitText("#timeline", "connection closed, noticed by")
			p.awaitText("#census", "4 live1 dead")
			p.awaitText("#verdict", "kept")
			p.awaitText("[data-promise=connectivity] .reading", "1bound 1")
			p.awaitPaint("healing", true)
			want(t, "where a node is after the death", p.spot("a"), before)

			p.awaitText("#story", "of <script>")
			p.await(`new Set([...document.querySelectorAll("#tree .vertex")].map((vertex) => vertex.ariaLabel)).size === 4`)

			p.choose(hostile)
			p.awaitText("#links", "healing")
			p.awaitText("#inspector", "1 dead base edge<script>")
			p.awaitText("#inspector", "systemctl")
			want(t, "the elements that names have made", evaluate[int](p, `document.querySelectorAll("body script, main img, aside img").length`), 0)
			want(t, "the buttons", evaluate[int](p, `document.querySelectorAll("button[data-action]").length`), 0)
		})
	}
}

func TestThePageShowsTrafficGoingOnAndReplays(t *testing.T) {
	p := newPage(t)
	nodes, hub := startStar(t, "forgiving-graph", "<script>", "a", "b", "c")
	url, _ := startView(t, Options{Entries: hub})
	p.open(url)
	p.awaitText("#census", "4 live")
	p.choose("a")
	p.aim("b")
	p.awaitText("#trace code", "healnode trace b")
	p.do(chromedp.KeyEvent("\x1b"), chromedp.MouseEvent("mouseMoved", 1, 1))
	p.awaitPaint("focus", false)
	p.awaitPaint("delivery", false)

	_, err := nodes[1].Trace(t.Context(), "b")
	must(t, err)
	p.await(`/^a<script>\([\d.]+ m?s\)b\([\d.]+ m?s\)$/.test(text("#route ol"))`)
	p.awaitPaint("focus", true)

	must(t, nodes[1].Broadcast(t.Context(), "news", nil))
	p.await(`text("#delivered") === "4"`)
	must(t, nodes[0].Close())
	var sending sync.WaitGroup
	t.Cleanup(sending.Wait)
	sending.Go(func() {
		for sleep(t.Context(), 20*time.Millisecond, nil) {
			_ = nodes[1].Broadcast(t.Context(), "news", nil)
		}
	})
	p.awaitText("#route", "A link of this route has gone")
	p.await(`Number(text("#rate")) > 1`, `$("#broadcast .death")`, `text("#gaps") === "✓ no gap"`)
	p.awaitPaint("focus", false)
	p.awaitPaint("delivery", true)

	p.click("#timeline li:last-child button")
	p.awaitText("#caption", "Replay: <script> died")
	p.await(`($("#replay-time").value = 0, $("#replay-time").dispatchEvent(new Event("input")))`)
	p.awaitPaint("healing", false)
	p.click("#replay-toggle")
	p.awaitPaint("healing", true)
	p.click("#replay-end")
	p.awaitPaint("delivery", true)
}

func TestThePageAsksForItsTokenAndReconnects(t *testing.T) {
	p := newPage(t)
	nodes, hub := startStar(t, "forgiving-graph", "a")
	options := Options{Entries: hub, Token: token}
	url, stop := startView(t, options)
	p.open(url)
	p.awaitText("#connection", "Locked")
	p.do(chromedp.SendKeys(chromedp.CSS("#token"), "not the token\r"))
	p.awaitText("#notice", "That is not the token")
	p.do(chromedp.SendKeys(chromedp.CSS("#token"), token+"\r"))
	p.awaitText("#census", "1 live")

	stop()
	p.awaitText("#connection", "Stale")
	p.awaitText("#notice", "This is how things stood at")
	options.Listen = strings.TrimPrefix(url, "http://")
	startView(t, options)
	p.awaitText("#connection", "Live")

	p.await("(sessionStorage.clear(), true)")
	p.open("about:blank")
	p.open(url + "/#token=" + token)
	p.awaitText("#connection", "Live")
	want(t, "what is left of the token in the address", evaluate[string](p, "location.hash"), "")

	must(t, nodes[0].Close())
	p.awaitText("#notice", "No node answers")
}

func TestTheButtonsWorkALocalTestnet(t *testing.T) {
	p := newPage(t)
	binary := filepath.Join(t.TempDir(), "healnode.exe")
	if out, err := exec.Command("go", "build", "-o", binary, "../../cli/healnode").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	g := load(t, "star:4")
	g.Nodes[2].Label = "<script>"
	net, err := local.Up(t.Context(), g, local.Options{Binary: binary, Tied: true})
	must(t, err)
	t.Cleanup(func() { must(t, net.Down()) })
	url, _ := startView(t, Options{Testnet: net})
	p.open(url)
	p.awaitText("#verdict", "all kept")

	p.choose("1")
	p.aim("<script>")
	p.click("[data-action=trace]")
	p.awaitText("#route", "2 hops")

	p.choose("0")
	for _, step := range []struct {
		action, headline string
		state            local.State
	}{{"kill", "node 0 died", local.Dead}, {"restart", "0 returned", local.Running}, {"pause", "heartbeats stopped", local.Paused}, {"resume", "0 returned", local.Running}} {
		p.click("[data-action=" + step.action + "]")
		p.awaitText("#timeline li", step.headline)
		nodes, err := net.Nodes()
		must(t, err)
		want(t, "the state after "+step.action, nodes[0].State, step.state)
	}
	p.awaitText("#timeline", " s to notice")
	p.awaitText("#places", "0 places")
	p.awaitText("#verdict", "all kept")
}

func TestTwoHundredNodesPanZoomAndChangeTheme(t *testing.T) {
	p := newPage(t)
	p.open(newPuppets(t, "ba:200:2").serve(Options{}).url)
	home := p.spot("0")
	p.await(`[...stage.spots.values()].filter(({x, y}) => x > 0 && x < stage.camera.width && y > 0 && y < stage.camera.height).length === 200`)

	p.do(chromedp.DragAndDropXY(20, 200, 120, 250))
	if at := p.spot("0"); at.X < home.X+50 || at.Y < home.Y+25 {
		t.Errorf("a drag has taken a node from %v to %v", home, at)
	}
	scale := evaluate[float64](p, "stage.camera.scale")
	p.click("#zoom-in")
	if closer := evaluate[float64](p, "stage.camera.scale"); closer <= scale {
		t.Errorf("zooming in has taken the scale from %v to %v", scale, closer)
	}
	p.click("#zoom-fit")
	p.choose("199")

	for _, theme := range []string{"dark", "light"} {
		p.click("#theme")
		p.await(`document.documentElement.dataset.theme === "` + theme + `"`)
		p.awaitPaint("canvas", true)
	}
}

// BenchmarkPaint paints 200 nodes that all deliver. Reading a pixel back makes
// the browser finish each picture, on the thread whose CPU time is measured.
func BenchmarkPaint(b *testing.B) {
	p, puppets := newPage(b), newPuppets(b, "ba:200:2")
	for name := range puppets.statuses {
		puppets.tell(name, daemon.News{Delivered: 50, Span: time.Second})
	}
	puppets.pass(calm)
	p.open(puppets.serve(Options{}).url)
	p.spot("0")
	_, err := chromedp.Call(p.ctx, performance.Enable, performance.EnableParams{})
	must(b, err)
	threadTime := func() float64 {
		result, err := chromedp.Call(p.ctx, performance.GetMetrics, cdp.Empty{})
		must(b, err)
		return result.Metrics[slices.IndexFunc(result.Metrics, func(m *performance.Metric) bool { return m.Name == "ThreadTime" })].Value
	}
	began := threadTime()
	for b.Loop() {
		p.await(`Array.from({length: 100}, (_, i) => (stage.paint(16 * i), $("#graph").getContext("2d").getImageData(0, 0, 1, 1)))`)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1000*(threadTime()-began)/float64(100*b.N), "cpu-ms/paint")
}
