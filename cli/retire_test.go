package cli

import "testing"

func TestRetireAndCheckThroughTheDaemon(t *testing.T) {
	a := startRun(t, "--name=a", "--tag=role=web")
	b := startRun(t, "--name=b\u202e", "--peer", a.Listen[0])
	c := startRun(t, "--name=c", "--peer", a.Listen[0])
	t.Setenv("HEALNODE_API", a.API)
	wantVerb(t, 0, "check --expect 3 --json", `(?s)"expected": 3.*"addrs": \[\s+"/ip4/127.0.0.1.*"role": "web"`)
	wantVerb(t, 1, "check --expect 2 --timeout 1ms", "found 3 live nodes, and --expect is 2")
	wantVerb(t, 2, "check --expect 0", "1 or more")

	wantVerb(t, 2, "retire", "name one node")
	wantVerb(t, 2, "retire d", `no member has the peer ID or name "d"`)
	wantVerb(t, 1, "retire c", `: cannot retire a live node: stop "c" first, or run`)
	b.terminate()
	<-b.exit
	a.await(t, "member-left")
	wantVerb(t, 0, "retire b\u202e", `^retired b\\u202e\n$`)
	wantVerb(t, 0, "leave --retire --api "+c.API, "^c has left, and is retired\n$")
	wantVerb(t, 0, "check --expect 1", "1 node connected")
}
