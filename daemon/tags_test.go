package daemon

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/overlay"
)

func TestTagsSetAtRunTimeOutlastARestart(t *testing.T) {
	eachLister(t, withTags("role=web", "zone=a", "rack=1"), func(t *testing.T, a *site, through lister) {
		b := newSite(t, "b", a).start()
		_, err := through.UpdateTags(t.Context(), map[string]string{"role": "draining", "rack": "2", "new": "<&>"}, "zone")
		must(t, err)
		b.lists("a alive new=<&> rack=2 role=draining, b alive")

		a.crash()
		a.with(withTags("role=web", "zone=a", "rack=3")).start()
		b.lists("a alive new=<&> rack=3 role=draining, b alive")
		// The change that the settings overruled is gone for good.
		a.crash()
		a.with(withTags("role=web", "zone=a", "rack=1")).start()
		b.lists("a alive new=<&> rack=1 role=draining, b alive")
	})
}

func TestTheLargestTagsReachAnotherNodeAndNoMoreAreTaken(t *testing.T) {
	eachLister(t, withTags(), func(t *testing.T, a *site, through lister) {
		b, full := newSite(t, "b", a).start(), strings.Repeat("<", overlay.MaxTagBytes-1)
		_, err := through.UpdateTags(t.Context(), map[string]string{"k": full})
		must(t, err)
		if _, err := through.UpdateTags(t.Context(), map[string]string{"x": ""}); !errors.Is(err, overlay.ErrBadTags) || !errors.Is(err, ErrInvalid) {
			t.Errorf("one byte too many gives %v", err)
		}
		b.lists("a alive k=" + full + ", b alive")

		a.crash()
		_, err = Start(t.Context(), a.with(withTags("x=")).cfg)
		wantError(t, err, "delete "+filepath.Join(a.cfg.DataDir, datadir.TagsFile))
	})
}

func TestTagsThatCannotBeStoredAreNotSet(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withTags("role=web")).start()
	must(t, os.Mkdir(filepath.Join(a.cfg.DataDir, datadir.TagsFile+".new"), 0o700))
	_, err := a.UpdateTags(t.Context(), map[string]string{"role": "db"})
	wantError(t, err, "cannot store the tags")
	if tags, err := a.UpdateTags(t.Context(), nil); err != nil || tags["role"] != "web" {
		t.Errorf("got %v, %v", tags, err)
	}
	a.lists("a alive role=web")
}

func TestANodeListsItsNewTagsAsSoonAsTheyAreSet(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(func(c *Config) { c.InMemory = true }).start()
	for _, value := range []string{"1", "2", "3", "4"} {
		tags, err := a.UpdateTags(t.Context(), map[string]string{"n": value})
		must(t, err)
		if _, err := a.Owner(t.Context(), "key", tags); err != nil {
			t.Error(err)
		}
	}
}
