package datadir

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/tags"
)

// tagsOfVersion1 must open whole in every later release.
const tagsOfVersion1 = `{"version": 1, "overrides": {
  "new": {"value": ""}, "role": {"value": "draining", "replaced": "web"}, "zone": {"value": null, "replaced": "a"}}}`

func dirWithTags(t *testing.T, content string) *Dir {
	d := &Dir{path: t.TempDir()}
	if err := os.WriteFile(d.file(TagsFile), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestTagsOfVersion1OpenWholeAndSaveWhole(t *testing.T) {
	d := dirWithTags(t, tagsOfVersion1)
	want := map[string]tags.Override{"new": {Value: new("")}, "role": {Value: new("draining"), Replaced: new("web")}, "zone": {Replaced: new("a")}}
	for range 2 {
		got, err := d.LoadTags()
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, %v", got, err)
		}
		if err := d.SaveTags(got); err != nil {
			t.Fatal(err)
		}
	}
}

func TestDamagedOrNewerTagsAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		"": "is damaged", "{}": "is damaged", tagsOfVersion1[:60]: "is damaged", `{"version": 2, "overrides": []}`: "upgrade healnode",
	} {
		if _, err := dirWithTags(t, content).LoadTags(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", content, err)
		}
	}
}
