package daemon

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/loopback"
)

// scrape returns each value by its name and labels.
func (s *site) scrape() map[string]float64 {
	s.t.Helper()
	code, body := s.request("GET", "/metrics")
	if code != http.StatusOK {
		s.t.Fatalf("got %d %s", code, body)
	}
	values := map[string]float64{}
	for line := range strings.Lines(body) {
		if space := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
			must(s.t, err)
			values[line[:space]] = value
		}
	}
	return values
}

func (s *site) measures(want map[string]float64) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		got := s.scrape()
		for name, value := range want {
			if measured, found := got["healnode_"+name]; !found || measured != value {
				return fmt.Errorf("%s is %v (found: %t), want %v", name, measured, found, value)
			}
		}
		return nil
	})
}

func TestMetricsFollowARepairInTheSameSeries(t *testing.T) {
	t.Parallel()
	a := newSite(t, `a"} 1\`).with(withAPI).start()
	before := a.scrape()
	if info := `healnode_info{id="` + string(a.status().ID) + `",name="a\"} 1\\",network="default",protocol="forgiving-graph"}`; before[info] != 1 {
		t.Errorf("there is no %s", info)
	}
	a.measures(map[string]float64{"leading": 1, `peers{state="up"}`: 0, "repair_duration_seconds_count": 0})

	b := newSite(t, "b", a).start()
	c := newSite(t, "c", b).start()
	b.settles(a.cfg.Name + ":base c:base")
	c.settles("b:base")
	a.settles("b:base")
	must(t, a.Broadcast(t.Context(), "one", []byte("12345")))
	must(t, c.Broadcast(t.Context(), "two", []byte("123")))
	_, err := c.Send(t.Context(), string(a.status().ID), "three", []byte("1"))
	must(t, err)
	wantError(t, a.Broadcast(t.Context(), strings.Repeat("x", 1000), nil), "topic")
	a.measures(map[string]float64{
		"broadcasts_sent_total": 1, "broadcasts_received_total": 2, "direct_messages_received_total": 1, "message_received_bytes_total": 9,
		`links{kind="base"}`: 1, `links{kind="healing"}`: 0,
	})

	b.crash()
	a.measures(map[string]float64{
		"settled": 1, `links{kind="base"}`: 0, `links{kind="healing"}`: 1, `peers{state="up"}`: 1, "dead_edges": 1, "places": 1,
		`events_total{type="peer-dead"}`: 1, `peer_deaths_total{cause="crash"}`: 1, "save_failing": 0,
	})
	after := a.scrape()
	repairs := after["healnode_repair_duration_seconds_count"]
	if repairs == 0 || after[`healnode_repair_duration_seconds_bucket{le="30"}`] != repairs || after["healnode_repair_duration_seconds_sum"] <= 0 {
		t.Errorf("the histogram misses the repair: %v", after)
	}
	positive := []string{"healnode_dial_failures_total", "healnode_link_sent_bytes_total", "go_goroutines"}
	if runtime.GOOS == "linux" {
		positive = append(positive, "process_open_fds", "process_resident_memory_bytes")
	}
	for _, name := range positive {
		if after[name] <= 0 {
			t.Errorf("%s is %v", name, after[name])
		}
	}
	if was, is := slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after)); !slices.Equal(was, is) {
		t.Errorf("the series were %v, and are %v", was, is)
	}
}

func TestTheManualAndTheAlertsMatchTheMetrics(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	_, served := a.request("GET", "/metrics")
	manual, err := os.ReadFile("../docs/monitoring.md")
	must(t, err)
	alerts, err := os.ReadFile("../docs/deploy/alerts.yml")
	must(t, err)

	for _, match := range regexp.MustCompile(`# TYPE (healnode_\w+)`).FindAllStringSubmatch(served, -1) {
		if !strings.Contains(string(manual), "`"+match[1]) {
			t.Errorf("the manual lacks %s", match[1])
		}
	}
	for _, series := range regexp.MustCompile(`healnode_\w+(\{\w+="[\w-]+"\})?`).FindAllString(string(manual)+string(alerts), -1) {
		if !regexp.MustCompile(`(?m)^(# TYPE )?` + regexp.QuoteMeta(series) + `[ {]`).MatchString(served) {
			t.Errorf("%s is not served", series)
		}
	}
}
