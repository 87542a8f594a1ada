package watch

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// testPatience bounds every wait. It is there to end a hang, not to time anything.
const testPatience = time.Minute

// prelude is in scope for every expression that a test has the page evaluate.
const prelude = `const {stage, player} = await import("./main.js");
	const $ = (query) => document.querySelector(query), text = (query) => $(query)?.textContent ?? "";
	const node = (name) => player.scene.graph.nodes.find((node) => node.name === name);`

// page is a tab of Chromium that fails its test at any error, the page's own included.
type page struct {
	t   testing.TB
	ctx context.Context
}

func findChromium(t testing.TB) string {
	t.Helper()
	if testing.Short() {
		t.Skip("this drives Chromium")
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatal("CI needs Chromium")
	}
	t.Skip("this needs Chromium")
	return ""
}

func newPage(t testing.TB) *page {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findChromium(t)), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.StartTimeout(testPatience), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, quit := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var reading sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		quit()
		reading.Wait()
	})
	p := &page{t, ctx}
	p.do(chromedp.EmulateViewport(1280, 800))
	console := chromedp.Console(ctx)
	reading.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			// A server that is gone, or refuses a token, is part of some tests.
			if message.IsException() || message.Type == "error" && message.Source != "network" {
				t.Errorf("the page says: %s", message)
			}
		}
	})
	return p
}

func (p *page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	must(p.t, chromedp.Do(p.ctx, steps...))
}

func (p *page) open(url string) {
	p.t.Helper()
	p.do(chromedp.Navigate(url))
}

func evaluate[T any](p *page, expression string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](fmt.Sprintf("(async () => { %s return %s; })()", prelude, expression), chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// await waits for each condition in turn.
func (p *page) await(conditions ...string) {
	p.t.Helper()
	for _, condition := range conditions {
		for deadline := time.Now().Add(testPatience); !evaluate[bool](p, "Boolean("+condition+")"); time.Sleep(25 * time.Millisecond) {
			if time.Now().After(deadline) {
				p.t.Fatalf("%s does not come true. The page reads:\n%s", condition, evaluate[string](p, "document.body.innerText"))
			}
		}
	}
}

func (p *page) awaitText(query, part string) {
	p.t.Helper()
	p.await(fmt.Sprintf("text(%q).includes(%q)", query, part))
}

func (p *page) click(query string) {
	p.t.Helper()
	p.await(fmt.Sprintf("$(%[1]q)?.checkVisibility() && !$(%[1]q).disabled && ($(%[1]q).click(), true)", query))
}

type point struct{ X, Y float64 }

// spot waits for a node to come to rest, and returns where it is in the window.
func (p *page) spot(name string) point {
	p.t.Helper()
	spot := fmt.Sprintf("stage.spots.get(node(%q)?.key)", name)
	p.await(spot + " && !stage.moving")
	return evaluate[point](p, fmt.Sprintf(`{X: %[1]s.x, Y: %[1]s.y + $("#graph").getBoundingClientRect().top}`, spot))
}

// choose clicks a node with the mouse.
func (p *page) choose(name string) {
	p.t.Helper()
	at := p.spot(name)
	p.do(chromedp.MouseClickXY(at.X, at.Y))
	p.awaitText("#inspector .title b", name)
}

// aim picks the target of a trace.
func (p *page) aim(label string) {
	p.t.Helper()
	option := fmt.Sprintf(`[...document.querySelectorAll("#trace option")].find((option) => option.textContent === %q)`, label)
	p.await(option + ` && (` + option + `.selected = true, $("#trace select").dispatchEvent(new Event("change")))`)
}

// awaitPaint waits until the canvas has the palette's colour somewhere, or nowhere.
func (p *page) awaitPaint(colour string, wanted bool) {
	p.t.Helper()
	p.await(fmt.Sprintf(`(() => {
		const canvas = $("#graph"), [r, g, b] = stage.palette[%q].match(/\w\w/g).map((hex) => parseInt(hex, 16));
		const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
		return pixels.includes(new Uint32Array(new Uint8Array([r, g, b, 255]).buffer)[0]) === %t;
	})()`, colour, wanted))
}
