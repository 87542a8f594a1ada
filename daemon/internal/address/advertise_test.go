package address

import (
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// host is a System written as text: IP addresses, with "guests:" before one on a
// container bridge and "default:" before the source of a default route.
type host struct {
	mu   sync.Mutex
	text string
}

func (h *host) set(text string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.text = text
}

func (h *host) read() (locals []Local, defaults []netip.Addr) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for text := range strings.FieldsSeq(h.text) {
		text, isDefault := strings.CutPrefix(text, "default:")
		text, guests := strings.CutPrefix(text, "guests:")
		if locals = append(locals, Local{netip.MustParseAddr(text), guests}); isDefault {
			defaults = append(defaults, netip.MustParseAddr(text))
		}
	}
	return locals, defaults
}

func (h *host) Addresses() ([]Local, error) {
	locals, _ := h.read()
	return locals, nil
}

func (h *host) DefaultSources() []netip.Addr {
	_, defaults := h.read()
	return defaults
}

func newAdvertiser(t *testing.T, h *host, bound string) *Advertiser {
	var addrs []Addr
	for text := range strings.FieldsSeq(bound) {
		addr, _ := Parse(text)
		addrs = append(addrs, addr)
	}
	a, err := NewAdvertiser(h, addrs)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func describe(a *Advertiser) string {
	addrs, isolated := a.Addrs()
	var texts []string
	for _, addr := range addrs {
		texts = append(texts, addr.Host)
	}
	if isolated {
		texts = append(texts, "(isolated)")
	}
	return strings.Join(texts, " ")
}

// many returns 198.51.100.1 and so on, each after the prefix.
func many(prefix string, count int) string {
	var texts []string
	for i := range count {
		texts = append(texts, fmt.Sprint(prefix, "198.51.100.", i+1))
	}
	return strings.Join(texts, " ")
}

func TestTheFirstChoice(t *testing.T) {
	for _, test := range []struct{ bound, host, want string }{
		{"0.0.0.0", "127.0.0.1 192.0.2.1 169.254.0.9 2001:db8::1", "192.0.2.1"},
		{"::", "::1 fe80::1 192.0.2.1 2001:db8::1", "2001:db8::1"},
		{"0.0.0.0 ::", "127.0.0.1 ::1 fe80::1 2001:db8::1", "2001:db8::1"},
		{"0.0.0.0", "127.0.0.1 ::1 2001:db8::1", "127.0.0.1 (isolated)"},
		{"0.0.0.0", "127.0.0.1 guests:198.51.100.1", "198.51.100.1 (isolated)"},
		{"127.0.0.1 192.0.2.1", "", "192.0.2.1"},
		{"127.0.0.1", "192.0.2.1", "127.0.0.1 (isolated)"},
		{"169.254.0.9", "169.254.0.9", "169.254.0.9"},
		{"0.0.0.0", many("guests:", 9) + " 192.0.2.1", "192.0.2.1 " + many("", 7)},
		{"0.0.0.0", many("", 9) + " default:guests:192.0.2.1", "192.0.2.1 " + many("", 7)},
	} {
		if got := describe(newAdvertiser(t, &host{text: test.host}, test.bound)); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

// watch runs an Advertiser, and returns a check of its choice a little later.
func watch(t *testing.T, h *host) (*Advertiser, func(want string)) {
	a := newAdvertiser(t, h, "0.0.0.0")
	reports := make(chan string, 1)
	go a.Watch(t.Context(), time.Second, func() { reports <- describe(a) })
	last := describe(a)
	return a, func(want string) {
		t.Helper()
		select {
		case last = <-reports:
		case <-time.After(2 * time.Second):
		}
		if synctest.Wait(); last != want {
			t.Errorf("the last report is %q, want %q", last, want)
		}
	}
}

func TestWhatLinksUseComesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, want := watch(t, &host{text: many("", 9) + " 192.0.2.1 192.0.2.2 guests:192.0.2.3"})
		want(many("", 8))
		a.Use(netip.MustParseAddr("192.0.2.3"), true)
		want("192.0.2.3 " + many("", 7))
		a.Use(netip.MustParseAddr("192.0.2.1"), false)
		want("192.0.2.1 192.0.2.3 " + many("", 6))
		a.Use(netip.MustParseAddr("192.0.2.2"), true)
		want("192.0.2.2 192.0.2.1 192.0.2.3 " + many("", 5))
	})
}

func TestALateInterfaceComesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := &host{text: "127.0.0.1"}
		_, want := watch(t, h)
		h.set("127.0.0.1 guests:198.51.100.1")
		want("198.51.100.1 (isolated)")
		h.set("127.0.0.1 guests:198.51.100.1 192.0.2.1")
		want("192.0.2.1 198.51.100.1")
	})
}

func TestOnlyAMoveEndsConnections(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := &host{text: "127.0.0.1 192.0.2.1"}
		a, want := watch(t, h)
		held := a.Use(netip.MustParseAddr("192.0.2.1"), true)
		h.set("127.0.0.1")
		want("192.0.2.1 (isolated)")
		h.set("127.0.0.1 192.0.2.1 guests:198.51.100.1")
		want("192.0.2.1")
		if held.Err() != nil {
			t.Error("an outage or a new bridge ended a connection")
		}
		h.set("127.0.0.1 192.0.2.2 guests:198.51.100.1")
		want("192.0.2.2 198.51.100.1")
		if held.Err() == nil {
			t.Error("a connection outlived its address")
		}
	})
}
