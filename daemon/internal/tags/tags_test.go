package tags

import (
	"strings"
	"testing"
)

// Each story is about one key. A step gives it a value in the settings (cfg:) or at run
// time (run:), where nothing after the colon takes it away.
func TestTheLaterChangeToAKeyWins(t *testing.T) {
	for story, want := range map[string]string{
		"cfg:a run:b":             "b",
		"cfg:a run:b cfg:a":       "b",
		"cfg:a run:b cfg:":        "b",
		"cfg:a run:b cfg:c":       "c",
		"cfg:a run:b cfg:c cfg:a": "a",
		"run:b cfg:a":             "a",
		"run:b cfg:":              "b",
		"run:b run:":              "",
		"cfg:a run: cfg:a":        "",
		"cfg:a run: cfg:c":        "c",
		"cfg:a run: cfg: cfg:a":   "a",
		"run: cfg:a":              "a",
	} {
		var s State
		for step := range strings.FieldsSeq(story) {
			var err error
			switch source, value, _ := strings.Cut(step, ":"); {
			case step == "cfg:":
				s, err = s.Configure(nil)
			case step == "run:":
				s, err = s.Patch(map[string]*string{"k": nil})
			case source == "cfg":
				s, err = s.Configure(map[string]string{"k": value})
			default:
				s, err = s.Patch(map[string]*string{"k": &value})
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		if got, has := s.Tags()["k"]; got != want || has != (want != "") {
			t.Errorf("%s gives %v, want %q", story, s.Tags(), want)
		}
	}
}

func TestDeletingUnknownKeysStoresNothing(t *testing.T) {
	if s, err := (State{}).Patch(map[string]*string{"k": nil}); err != nil || len(s.Overrides) > 0 {
		t.Errorf("got %v, %v", s, err)
	}
}
