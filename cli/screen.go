package cli

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/term"
)

// screen draws reports: with colour and symbols on a terminal, and in plain
// ASCII anywhere else. Colour is never the only cue.
type screen struct {
	w              io.Writer
	width          int
	color, symbols bool
	// err is the first write that failed. Nothing is written after it.
	err error
}

// ink is a parameter of the terminal's SGR sequence.
type ink string

const (
	bold   ink = "1"
	faint  ink = "2"
	red    ink = "1;31"
	green  ink = "32"
	yellow ink = "33"
	cyan   ink = "1;36"
)

func newScreen(w io.Writer) *screen {
	const narrowest, widest = 40, 110
	s := &screen{w: w, width: widest}
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return s
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
		s.width = max(narrowest, min(width, widest))
	}
	// The old Windows console prints escape sequences as text.
	s.symbols = runtime.GOOS != "windows" || os.Getenv("WT_SESSION") != ""
	s.color = s.symbols && os.Getenv("NO_COLOR") == ""
	return s
}

func (s *screen) printf(format string, args ...any) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.w, format, args...)
	}
}

func (s *screen) paint(color ink, text string) string {
	if !s.color || text == "" {
		return text
	}
	return "\x1b[" + string(color) + "m" + text + "\x1b[0m"
}

func (s *screen) glyph(symbol, plain string) string {
	if s.symbols {
		return symbol
	}
	return plain
}

// row prints items beside a label, on as many lines as they need.
func (s *screen) row(label string, items ...string) { s.wrap(faint, label, "  ", items) }

// sentence is row for running text.
func (s *screen) sentence(color ink, label, text string) {
	s.wrap(color, label, " ", strings.Fields(text))
}

var inkPattern = regexp.MustCompile("\x1b\\[[0-9;]*m")

func (s *screen) wrap(color ink, label, gap string, items []string) {
	const indent = 12
	line := "  " + s.paint(color, fmt.Sprintf("%-*s", indent-2, label))
	for i, item := range items {
		switch {
		case i == 0:
			line += item
		case utf8.RuneCountInString(inkPattern.ReplaceAllString(line+gap+item, "")) <= s.width:
			line += gap + item
		default:
			s.printf("%s\n", line)
			line = strings.Repeat(" ", indent) + item
		}
	}
	s.printf("%s\n", line)
}

// sparkline draws one bar for each value, or nothing on a plain screen.
func (s *screen) sparkline(values []float64) string {
	if !s.symbols || len(values) < 2 || len(values) > s.width/2 {
		return ""
	}
	bars, highest := []rune("▁▂▃▄▅▆▇█"), max(slices.Max(values), 1)
	var line strings.Builder
	for _, value := range values {
		line.WriteRune(bars[int(value/highest*float64(len(bars)-1))])
	}
	return s.paint(cyan, line.String())
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func elapsed(d time.Duration) string { return elapsedMillis(inMillis(d)) }

func elapsedMillis(ms float64) string {
	if ms < 999.5 {
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.1f s", ms/1000)
}
