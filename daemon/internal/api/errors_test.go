package api

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

func TestEveryErrorReachesTheClientAsItself(t *testing.T) {
	t.Parallel()
	// Its text names every other error, and is longer than most.
	text := strings.Repeat("long ", 2000) + fmt.Sprint(lists.Map(errorKinds, func(k errorKind) string { return k.err.Error() }))
	_, client := start(t, nil, Route{Pattern: "GET /fail", Serve: func(c *Call) error {
		i, _ := strconv.Atoi(c.Query.Get("row"))
		return fmt.Errorf("%s: %w", text, errorKinds[i].err)
	}})
	for i, kind := range errorKinds {
		err := client.Do(t.Context(), Request{Route: "GET /fail", Query: url.Values{"row": {strconv.Itoa(i)}}}, http.StatusOK)
		if f, _ := errors.AsType[failure](err); f.Code != kind.code || f.status != kind.status || !strings.HasPrefix(f.Text, text) {
			t.Errorf("%s came as %d %q", kind.code, f.status, f.Code)
		}
		for _, other := range errorKinds {
			want := other == kind || other.code == "invalid" && kind.status == http.StatusBadRequest
			if errors.Is(err, other.err) != want {
				t.Errorf("%s matches %s: %t", kind.code, other.code, !want)
			}
		}
	}
}

func TestTheServersOwnRefusalsHaveCodes(t *testing.T) {
	t.Parallel()
	_, client := start(t, nil, stallRoutes[0], Route{Pattern: "GET /odd", Serve: func(*Call) error { return errors.New("odd") }})
	for code, request := range map[string]Request{
		"no-route":     {Route: "GET /none"},
		"wrong-method": {Route: "GET /body"},
		"too-large":    {Route: "POST /body", Body: make([]byte, 101)},
		"invalid":      {Route: "POST /body?a;b"},
		"unavailable":  {Route: "GET /odd"},
	} {
		err := client.Do(t.Context(), request, http.StatusOK)
		if f, _ := errors.AsType[failure](err); f.Code != code {
			t.Errorf("%s: got %q, %v", code, f.Code, err)
		}
	}
}

func TestTheErrorsOfADaemonThatSendsNoCodeStillMatch(t *testing.T) {
	err := failure{Text: `cannot remove the base edge to "x": ambiguous name`, status: http.StatusConflict}
	if !errors.Is(err, overlay.ErrAmbiguous) || errors.Is(err, overlay.ErrNoEdge) {
		t.Errorf("it matches %v", err.Unwrap())
	}
}

func TestTheManualListsEveryCode(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/api.md")
	must(t, err)
	for _, kind := range errorKinds {
		if row := fmt.Sprintf("| `%s` | %d |", kind.code, kind.status); !strings.Contains(string(manual), row) {
			t.Errorf("docs/api.md has no row %s", row)
		}
	}
}
