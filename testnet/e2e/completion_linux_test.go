package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

func TestBashCompletesThroughTheProgram(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.Symlink(binary(t), filepath.Join(dir, "healnode")))
	got := runIn(t, dir, "env", "PATH="+dir, "/bin/bash", "-ec", `
		source <(healnode completion bash)
		complete -p healnode
		tab() { COMP_WORDS=(healnode "$@") COMP_CWORD=$#; _healnode; echo "${COMPREPLY[*]}"; }
		tab peers ""; tab run --prof; tab run --profile =; tab run --profile = w`)
	if want := "complete -o default -F _healnode healnode\nadd remove\n--profile\nlan wan\nwan\n"; got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
