package netkey

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestAKeyShowsOnlyItsFingerprint(t *testing.T) {
	key, err := FromBytes(bytes.Repeat([]byte{2}, Size))
	if err != nil {
		t.Fatal(err)
	}
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
		if got := fmt.Sprintf(verb, key); got != string(key.Fingerprint()) {
			t.Errorf("%s gives %s", verb, got)
		}
	}
	var logged strings.Builder
	slog.New(slog.NewJSONHandler(&logged, nil)).Info("", "key", key)
	if !strings.Contains(logged.String(), `"key":{}`) {
		t.Errorf("a JSON log has %s", logged.String())
	}
}

func TestAMACTellsWhereAFieldEnds(t *testing.T) {
	if bytes.Equal(Key{}.MAC("p", []byte("ab"), []byte("c")), Key{}.MAC("p", []byte("a"), []byte("bc"))) {
		t.Error("two lists of fields have one MAC")
	}
}
