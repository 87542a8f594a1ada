package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// lister is what a Node and a Client both offer.
type lister interface {
	Members(context.Context, MemberFilter) (MemberList, error)
	WatchMembers(context.Context, MemberFilter) (*Stream[MemberChange], error)
	UpdateTags(context.Context, map[string]string, ...string) (map[string]string, error)
	Owner(context.Context, string, map[string]string) (Owner, error)
	Query(context.Context, Query) (*Stream[Reply], error)
	Request(ctx context.Context, to, name string, payload []byte) ([]byte, error)
}

// eachLister gives a test a started node a, and one of the two ways to call it.
func eachLister(t *testing.T, configure func(*Config), test func(t *testing.T, a *site, through lister)) {
	t.Parallel()
	for _, way := range []string{"node", "client"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			a := newSite(t, "a").with(withAPI).with(configure).start()
			test(t, a, map[string]lister{"node": a.Node, "client": NewClient(a.API())}[way])
		})
	}
}

func withTags(pairs ...string) func(*Config) {
	return func(c *Config) { c.Tags, _ = ParseTags(pairs) }
}

func patiently(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), loopback.Patience)
	t.Cleanup(cancel)
	return ctx
}

func briefMember(m Member) string {
	return strings.Join(strings.Fields(fmt.Sprint(m.Name, " ", m.Status, " ", m.Cause, " ", strings.Join(tagPairs(m.Tags), " "))), " ")
}

func briefList(list MemberList) string {
	return strings.Join(lists.Map(list.Members, briefMember), ", ")
}

func (s *site) lists(want string) (list MemberList) {
	s.t.Helper()
	loopback.Eventually(s.t, func() (err error) {
		if list, err = s.Members(s.t.Context(), MemberFilter{}); err == nil && briefList(list) != want {
			err = fmt.Errorf("%s lists %q, want %q", s.cfg.Name, briefList(list), want)
		}
		return err
	})
	return list
}

func TestNodesFarFromADeathListItAndRaiseItsEvent(t *testing.T) {
	eachLister(t, withTags("role=db"), func(t *testing.T, a *site, through lister) {
		b := newSite(t, "b", a).start()
		c := newSite(t, "c", b).with(withTags("role=web", "zone=x")).start()
		d := newSite(t, "d", b).with(withTags("role=web")).start()
		a.lists("a alive role=db, b alive, c alive role=web zone=x, d alive role=web")
		events, before := a.mailbox(Filter{Types: []overlay.EventType{overlay.MemberFailed, overlay.MemberLeft}}), time.Now()

		c.crash()
		if e := events.take(); e.Type != overlay.MemberFailed || e.Name != "c" || e.Tags["zone"] != "x" || e.Cause != overlay.CauseCrash {
			t.Errorf("got %+v", e)
		}
		must(t, d.Leave(t.Context()))
		if e := events.take(); e.Type != overlay.MemberLeft || e.Name != "d" {
			t.Errorf("got %+v", e)
		}
		for want, filter := range map[string]MemberFilter{
			"c failed crash role=web zone=x, d left role=web": {Tags: map[string]string{"role": "web"}},
			"a alive role=db, b alive, d left role=web":       {Statuses: []overlay.MemberStatus{overlay.Alive, overlay.Left}},
			"": {Tags: map[string]string{"role": "db", "zone": "x"}},
		} {
			if list, err := through.Members(t.Context(), filter); err != nil || briefList(list) != want {
				t.Errorf("%v gives %q and %v, want %q", filter, briefList(list), err, want)
			}
		}
		list, err := through.Members(t.Context(), MemberFilter{})
		must(t, err)
		dead := list.Members[2]
		if dead.Since.Before(before.Add(-time.Millisecond)) || dead.Since.After(time.Now()) || !strings.HasPrefix(c.addr(), dead.Host+":") {
			t.Errorf("c at %s died after %v, and is listed as %+v", c.addr(), before, dead)
		}
		a.measures(map[string]float64{`members{status="alive"}`: 2, `members{status="left"}`: 1, `members{status="failed"}`: 1, "members_complete": 1})
	})
}

func TestAWatchGivesTheListAndThenEachChange(t *testing.T) {
	eachLister(t, func(c *Config) { c.ForgetAfter = time.Second }, func(t *testing.T, a *site, through lister) {
		b := newSite(t, "b", a).with(withTags("role=web")).start()
		a.lists("a alive, b alive role=web")
		filter := MemberFilter{Tags: map[string]string{"role": "web"}}
		changes, err := through.WatchMembers(patiently(t), filter)
		must(t, err)
		defer changes.Close()
		var copied MemberList
		expect := func(kind overlay.EventType, want string) {
			t.Helper()
			change := MemberChange{Type: ChangeComplete}
			for ; change.Type == ChangeComplete; must(t, err) {
				change, err = changes.Next()
			}
			if copied.Apply(change, filter); change.Type != kind || briefList(copied) != want {
				t.Fatalf("%s gives %q, want %s and %q", change.Type, briefList(copied), kind, want)
			}
		}
		// The watcher has read nothing yet, and still gets the list as it was.
		c := newSite(t, "c", a).with(withTags("role=web")).start()
		a.lists("a alive, b alive role=web, c alive role=web")
		expect(ChangeList, "b alive role=web")
		expect(overlay.MemberJoin, "b alive role=web, c alive role=web")
		_, err = a.UpdateTags(t.Context(), map[string]string{"not": "watched"})
		must(t, err)
		_, err = b.UpdateTags(t.Context(), nil, "role")
		must(t, err)
		expect(overlay.MemberUpdate, "c alive role=web")
		c.crash()
		expect(overlay.MemberFailed, "c failed crash role=web")
		expect(ChangeForgotten, "")
		a.crash()
		if _, err := changes.All(); err != nil {
			t.Errorf("the watch of a stopped node ends with %v, not %v", err, io.EOF)
		}
	})
}

func TestANodeWithNoListSaysSoAndMakesOthersIncomplete(t *testing.T) {
	eachLister(t, func(c *Config) { c.NoMembers = true }, func(t *testing.T, a *site, through lister) {
		_, listErr := through.Members(t.Context(), MemberFilter{})
		_, watchErr := through.WatchMembers(t.Context(), MemberFilter{})
		_, tagsErr := through.UpdateTags(t.Context(), nil)
		_, ownerErr := through.Owner(t.Context(), "key", nil)
		_, queryErr := through.Query(t.Context(), Query{Name: "ping"})
		for i, err := range []error{listErr, watchErr, tagsErr, ownerErr, queryErr} {
			if !errors.Is(err, overlay.ErrNoMembers) {
				t.Errorf("call %d: %v", i, err)
			}
		}
		b := newSite(t, "b", a).start()
		must(t, b.WaitJoined(patiently(t)))
		if list := b.lists("a alive, b alive"); list.Complete || !list.Members[0].NoList {
			t.Errorf("got %+v", list)
		}
	})
}

func TestTheMemberRoutesHaveTheirDocumentedShapes(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	for _, c := range []struct {
		request, body string
		code          int
		want          string
	}{
		{"GET /v1/members?status=&tag=", "", 200, `^{"complete":true,"members":\[{"id":"12D3\w+","name":"a","status":"alive","since":"[^"]+Z",.*"tags":{}}]}`},
		{"GET /v1/members?status=failed", "", 200, `"members":\[]`},
		{"GET /v1/members?status=dead", "", 400, `alive, left or failed`},
		{"GET /v1/members/watch?tag=role", "", 400, `KEY=VALUE.*"bad-tags"`},
		{"PATCH /v1/tags", `{"role": "web", "port": "9100", "gone": null}`, 200, `^{"tags":{"port":"9100","role":"web"}}`},
		{"PATCH /v1/tags", `{"role": null, "a b": "c"}`, 400, `no space.*"bad-tags"`},
		{"PATCH /v1/tags", `{"big": "` + strings.Repeat("x", overlay.MaxTagBytes) + `"}`, 400, `the limit is 8192`},
		{"PATCH /v1/tags", `{"a": "\u001b[2J"}`, 400, `control character`},
		{"PATCH /v1/tags", "{\"a\": \"\xff\"}", 400, `UTF-8`},
		{"PATCH /v1/tags", `{"a": 1}`, 400, `values are strings`},
		{"PATCH /v1/tags", `null`, 400, `JSON object`},
		{"PATCH /v1/tags", `{}`, 200, `^{"tags":{"port":"9100","role":"web"}}`},
		{"GET /v1/owner?key=k&tag=role=web", "", 200, `^{"id":"12D3\w+","name":"a",.*"complete":true}`},
		{"GET /v1/owner?key=k&tag=role=db", "", 404, `"no-owner"`},
		{"GET /v1/owner", "", 400, `key=KEY`},
		{"POST /v1/query?name=ping&tag=&timeout=", "", 200, `^{"id":"12D3\w+","name":"a","result":"answered","data":"cG9uZw=="}\n$`},
		{"POST /v1/query?name=ping&tag=role=db", "", 200, `^$`},
		{"POST /v1/query", "", 400, `its name must.*"bad-query"`},
		{"POST /v1/query?name=ping&timeout=5", "", 400, `such as 500ms.*"bad-query"`},
		{"POST /v1/query?name=ping&timeout=2h", "", 400, `up to 1h.*"bad-query"`},
		{"POST /v1/query?name=ping&to=a&tag=role=web", "", 400, `give one of them`},
		{"POST /v1/query?name=ping&to=nobody", "", 404, `"unknown-node"`},
		{"POST /v1/query?name=ping", strings.Repeat("x", overlay.MaxMessage+1), 413, `"too-large"`},
		{"GET /v1/sd/prometheus?port-tag=port", "", 200, `^\[{"targets":\["127[.\d]+:9100"],"labels":{.*"__meta_healnode_tag_role":"web"}}]`},
		{"GET /v1/sd/prometheus", "", 200, strings.TrimPrefix(a.API(), "127.0.0.1") + `"]`},
		{"GET /v1/sd/prometheus?port-tag=other&port=80", "", 200, `:80"]`},
		{"GET /v1/sd/prometheus?port-tag=role&port=80", "", 200, `^\[]`},
		{"GET /v1/sd/prometheus?port=http", "", 400, `1 to 65535`},
	} {
		if code, _, text := a.curl(c.request, []byte(c.body)); code != c.code || !regexp.MustCompile(c.want).MatchString(text) {
			t.Errorf("%s %.40q gives %d %s", c.request, c.body, code, text)
		}
	}
	if code, _ := a.request("PATCH", "/v1/tags", "Origin", "http://elsewhere.example"); code != http.StatusForbidden {
		t.Errorf("a web page gets %d", code)
	}
}

func TestAMembersHostIsItsOwnAndSafeToQuote(t *testing.T) {
	for addrs, want := range map[string]string{
		"": "",
		"/ip4/127.0.0.1/tcp/1 /ip4/127.0.0.2/tcp/1":                   "127.0.0.1",
		"/ip4/127.0.0.1/tcp/1 /ip6/2001:db8::1/tcp/1":                 "2001:db8::1",
		"/ip4/192.0.2.1/tcp/1/p2p/x/p2p-circuit /ip4/192.0.2.2/tcp/1": "192.0.2.2",
		"/dns4/a;b/tcp/1 /ip6/fe80::1%;/tcp/1 /dns/db-1/tcp/1":        "db-1",
	} {
		if got := hostOf(strings.Fields(addrs)); got != want {
			t.Errorf("%s gives %q, want %q", addrs, got, want)
		}
	}
}

func TestTagsBecomeValidPrometheusLabels(t *testing.T) {
	tags := map[string]string{"a-b": "1", "a_b": "2", "aäb": "3", "c.d": "4", "c/d": "5", "job": `"}\`}
	got, err := json.Marshal(targetGroups([]Member{{ID: "x", Name: "n", Host: "::1", Tags: tags}, {ID: "relayed"}}, "", "80"))
	want := `[{"targets":["[::1]:80"],"labels":{"@id":"x","@name":"n","@tag_a_b":"2","@tag_c_d":"4","@tag_job":"\"}\\"}}]`
	if err != nil || string(got) != strings.ReplaceAll(want, "@", metaLabel) {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestApplyKeepsTheOrderOfAList(t *testing.T) {
	var list MemberList
	for _, m := range []Member{{ID: "2", Name: "b"}, {ID: "3", Name: "a"}, {ID: "1", Name: "b"}, {ID: "3", Name: "c"}} {
		list.Apply(MemberChange{Type: overlay.MemberUpdate, Complete: true, Member: &m}, MemberFilter{})
	}
	if want := (MemberList{true, []Member{{ID: "1", Name: "b"}, {ID: "2", Name: "b"}, {ID: "3", Name: "c"}}}); !reflect.DeepEqual(list, want) {
		t.Errorf("got %+v", list)
	}
}
