package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/healnode/healnode/daemon/internal/datadir"
)

const maxSecretFile = 4096

// readSecret returns what a key or token file holds. No error quotes that.
func readSecret(flag, path, fix string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil && looksSecret(path) {
		return nil, fmt.Errorf("%s takes the path of a file, and seems to have been given the secret itself; %s", flag, fix)
	}
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, maxSecretFile))
		err = errors.Join(err, file.Close())
	}
	if errors.Is(err, fs.ErrPermission) {
		fix = "the file must belong to the user who runs this"
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w; %s", flag, err, fix)
	}
	return data, nil
}

func looksSecret(path string) bool {
	random, _ := regexp.MatchString(`^[[:xdigit:]]{32,}\s*$`, filepath.Base(path))
	return random || strings.Contains(filepath.ToSlash(path), keyHeader)
}

// secretWords splits a secret at white space. A secret is ASCII: what else its
// file has is byte-order marks, the other halves of UTF-16, and invisible
// characters picked up in copying.
func secretWords(data []byte) []string {
	return strings.Fields(string(bytes.Map(func(r rune) rune {
		if r == 0 || r > '~' {
			return -1
		}
		return r
	}, data)))
}

// exposedSecrets warns of each secret file that every user of the host may
// read. Access for a group is somebody's decision, and passes.
func (c Config) exposedSecrets() (warnings []string) {
	if runtime.GOOS == "windows" {
		return nil // modes say nothing there
	}
	paths := []string{c.KeyFile, c.SecondKeyFile, c.APITokenFile}
	if !c.InMemory {
		paths = append(paths, filepath.Join(c.DataDir, "identity"), filepath.Join(c.DataDir, datadir.KeysFile))
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Mode()&0o004 != 0 {
			warnings = append(warnings, fmt.Sprintf("%s is a secret, and its mode is %04o; run chmod 600 on it", path, info.Mode().Perm()))
		}
	}
	return warnings
}
