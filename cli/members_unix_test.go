//go:build unix

package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func TestTheVerbsForMembersKeepTextAsText(t *testing.T) {
	a := startRun(t, "--name=a", "--tag", "role=web, and db", "--on-query", "say=cat", "--on-query", "fail=true")
	b := startRun(t, "--name=b\u202e", "--peer", a.Listen[0], "--tag=x\u202e=\u202e", "--on-query", "fail=printf '\\033[2J' >&2; exit 3")
	t.Setenv("HEALNODE_API", a.API)
	for _, step := range []struct {
		verb string
		code int
		want string
	}{
		{"wait --members 2", 0, `^2 members alive`},
		{"wait --members 2 --tag role=none --timeout 1s", 1, `only 0 of 2 members`},
		{"wait", 2, `give --members`},
		{"members", 0, `a +alive +\d+s +127.0.0.1 +12D3\w+ +role="web, and db"\nb\\u202e +alive .* x\\u202e=\\u202e\n`},
		{"members --status left,failed --json", 0, `"members": \[]`},
		{"members --status dead", 2, `alive, left or failed`},
		{"members --tag role", 2, `write KEY=VALUE`},
		{"tags set role=db url=a=b", 0, `^role=db\nurl=a=b\n$`},
		{"tags set role=a role=b", 2, `two values`},
		{"tags delete role=db", 2, `without values`},
		{"tags delete url --json", 0, `"tags": {\s+"role": "db"\s+}`},
		{"tags", 0, `^role=db\n$`},
		{"tags sett a=b", 2, `unknown command`},
		{"owner key --tag role=db", 0, `^a  12D3\w+\n$`},
		{"owner key --tag role=none", 1, `no live member has the tags "role=none";`},
		{"query ping --to b\u202e", 0, `^b\\u202e +answered +pong\n$`},
		{"query say one\x1b[2J\nb\ttwo --tag role=db", 0, `^a +answered +one\\x1b\[2J\na +answered +b    two\n$`},
		{"query say hi --tag role=db --json", 0, `^{"id":"\w+","name":"a","result":"answered","data":"aGk="}\n$`},
		{"query fail", 1, `(?s)b\\u202e +error +exit status 3: \\x1b\[2J\n.*1 of 2 members did not answer`},
		{"query fail --to b\u202e", 1, `: b\\u202e did not answer\n$`},
		{"query uptim", 1, `: no member that was asked has a handler for "uptim"; check the name, .* --on-query`},
		{"query say", 1, `: 1 of 2 members did not answer; 1 had no handler for "say", .* --on-query`},
		{"query ping --tag role=none", 1, `nobody was asked`},
		{"query ping --to=", 2, `--to is empty`},
		{"query a=b", 2, `its name must`},
	} {
		if got := nodeVerb(t, step.code, strings.Split(step.verb, " ")...); !regexp.MustCompile(step.want).MatchString(got) {
			t.Errorf("%q printed:\n%s", step.verb, got)
		}
	}

	output, screen := io.Pipe()
	defer output.Close()
	go func() {
		defer screen.Close()
		Main(t.Context(), []string{"healnode", "members", "--watch"}, screen, screen)
	}()
	lines := bufio.NewScanner(output)
	readUpTo := func(want string) {
		for !strings.Contains(lines.Text(), want) {
			if !lines.Scan() {
				t.Fatalf("the watch never printed %q", want)
			}
		}
	}
	readUpTo(`b\u202e`)
	b.terminate()
	readUpTo(`member-left       b\u202e  left  x\u202e=\u202e`)
}

func TestAHookGetsTheTagsOfAMemberThatIsNoNeighbour(t *testing.T) {
	read := fifo(t)
	a := startRun(t, "--name=a", "--on-event", `cat > "$FIFO"`, "--on-event-type=member-left")
	b := startRun(t, "--name=b", "--peer", a.Listen[0])
	c := startRun(t, "--name=c", "--peer", b.Listen[0], "--tag=role=web")
	nodeVerb(t, 0, "wait", "--members=3", "--api", a.API)
	c.terminate()
	if got := read(); !regexp.MustCompile(`"type":"member-left","peer":"12D3\w+","name":"c","tags":{"role":"web"}}`).Match(got) {
		t.Errorf("the hook read %s", got)
	}
}

func TestACommandAnswersWithinItsLimits(t *testing.T) {
	for command, want := range map[string]string{
		"wc -c":                   "1048576",
		"cat | wc -c; echo x >&2": "1048576",
		"true":                    "",
		"yes":                     "error: the command printed over 1048576 bytes; have it say less",
		"echo why; exit 2":        "error: exit status 2: why",
		"exit 2":                  "error: exit status 2",
	} {
		got, err := commandHandler(command)(t.Context(), daemon.Question{Payload: make([]byte, overlay.MaxMessage)})
		if err != nil {
			got = fmt.Append(nil, "error: ", err)
		}
		if strings.TrimSpace(string(got)) != want {
			t.Errorf("%s gives %.80q", command, got)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := commandHandler("sleep 1000 & sleep 1000")(ctx, daemon.Question{}); err == nil {
		t.Error("a command that hangs has answered")
	}
}

func TestTagsAndQueriesComeFromEverySource(t *testing.T) {
	for _, c := range []struct{ file, variable, want string }{
		{file: `tag = ["a=x, y", "b="]`, want: `map["a":"x, y" "b":""]`},
		{file: "[tag]\na = 'x=y'\n'b.c' = 'z'", want: `map["a":"x=y" "b.c":"z"]`},
		{file: `tag = "a=file"`, variable: "a=x y, b=z", want: `map["a":"x y" "b":"z"]`},
		{variable: "a=x,y\nb=z", want: `map["a":"x,y" "b":"z"]`},
		{variable: "a=x,y", want: `HEALNODE_TAG: bad tags: "y" has no "="`},
		{file: `tag = {a = 1}`, want: `wrong entry "a"`},
		{file: `on-query = ["up"]`, want: `write NAME=COMMAND`},
		{file: `on-query = ["up=a", "up=b"]`, want: `given twice`},
		{file: "members = false\non-query = {up = 'a, b c'}", want: `true map["up":"a, b c"]`},
	} {
		t.Setenv("HEALNODE_TAG", c.variable)
		cfg, err := loadRunConfig(t, c.file)
		if got := fmt.Sprintf("%q %t %q %v", cfg.Tags, cfg.NoMembers, cfg.queryCommands, err); !strings.Contains(got, c.want) {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}
