package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestThePagesTokenMayBeSavedOnWindows(t *testing.T) {
	const token = "0123456789abcdef"
	wide := strings.Join(strings.Split(token+"\r\n", ""), "\x00")
	for name, text := range map[string]string{
		"plain": token, "BOM and CRLF": "\ufeff" + token + "\r\n", "UTF-16LE": "\xff\xfe" + wide + "\x00", "UTF-16BE": "\xfe\xff\x00" + wide,
	} {
		path := filepath.Join(t.TempDir(), "token")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := readWatchToken(path); got != token || err != nil {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}
