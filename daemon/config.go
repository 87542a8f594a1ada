package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Config describes a node. Start from DefaultConfig. Each field is a flag of
// "healnode run", and errors call it by that name.
//
// An address is a host, host:port, or a TCP multiaddr with or without /p2p/ID.
type Config struct {
	// Name is for people, and need not be unique.
	Name string
	// DataDir holds the identity and the saved state, for one node at a time.
	DataDir string
	// InMemory ignores DataDir and stores nothing. Each start then makes a new member, with
	// a new peer ID. It has no flag.
	InMemory bool
	// Listen defaults to port 7420: on loopback, or with KeyFile or Open on all
	// interfaces, IPv4 and IPv6. Port 0 picks a free one.
	Listen []string
	// Advertise is where peers should dial this node, if not where it listens.
	Advertise []string
	// Peers are base edges.
	Peers []string
	// Join are ways into the overlay, for a node that picks Degree base edges.
	Join   []string
	Degree int
	// Network and Protocol must be the same on every node of an overlay.
	Network  string
	Protocol string
	// KeyFile holds the network key, in libp2p's swarm.key format. Open allows
	// listening beyond loopback without one, so that anyone may become a member.
	KeyFile string
	Open    bool
	// SecondKeyFile holds another key to accept, while the overlay changes over.
	SecondKeyFile string
	// StrictKey refuses peers that give no proof of the key. Set it unless nodes of the
	// first release, or stock libp2p hosts, must connect: only the proof keeps others out.
	StrictKey bool
	// Profile is "lan" or "wan". The fields of Timing that are not zero win.
	Profile string
	Timing  overlay.Timing
	// MaxTrees is the most places that the node holds.
	MaxTrees int
	// ForgetAfter is how long a dead peer is redialled, and a dead member listed.
	ForgetAfter time.Duration
	// NoMembers turns off the member list, and so tags, queries and owners. The node's
	// memory and traffic then depend on its links alone, not on the size of the overlay.
	NoMembers bool
	// NoRelay has the node carry no connections for others. It still uses relays itself.
	NoRelay bool
	// Tags describe the node to every member. They may have overlay.MaxTagBytes.
	Tags map[string]string
	// ReplayBytes and ReplayTime bound the log of broadcasts, from which a node catches
	// up after an outage. More sits out a longer one, and costs memory under traffic.
	ReplayBytes int
	ReplayTime  time.Duration
	// API is the host:port of the HTTP API, or empty for none. It may lie beyond
	// loopback only with APITokenFile, which holds the token that clients must send.
	API          string
	APITokenFile string
	// APIHosts are the names by which clients with the token may call the API, besides
	// the host's own and those in API and Advertise.
	APIHosts []string

	// Handlers take the node's events from its start.
	Handlers []Handler
	// QueryHandlers answer queries, by name. Each runs for at most QueryTimeout (30 s if 0),
	// and at most QueryLimit times at once (8 if 0). Further queries wait their turn.
	QueryHandlers map[string]QueryHandler
	QueryTimeout  time.Duration
	QueryLimit    int
	// State, if set, hands the application's state to nodes that lack some of it.
	State SharedState
	// Logger defaults to slog.Default.
	Logger *slog.Logger
	// Resolver looks up the names in addresses. It defaults to the system's.
	Resolver Resolver
}

// Resolver looks up names. A *net.Resolver is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// DefaultConfig returns the configuration of "healnode run" with no flags.
func DefaultConfig() Config {
	name, _ := os.Hostname()
	return Config{
		Name:        cmp.Or(name, "healnode"),
		DataDir:     defaultDataDir(),
		Degree:      3,
		Network:     "default",
		Protocol:    protocols.Default,
		Profile:     "lan",
		MaxTrees:    8,
		ForgetAfter: 24 * time.Hour,
		ReplayBytes: 32 << 20,
		ReplayTime:  2 * time.Minute,
		API:         "127.0.0.1:7421",

		QueryTimeout: defaultQueryTimeout,
		QueryLimit:   defaultQueryLimit,
	}
}

// defaultDataDir is empty for a user with no home.
func defaultDataDir() string {
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "healnode")
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	switch runtime.GOOS {
	case "windows":
		// Local, not Roaming: an identity must not follow its user to another host.
		return filepath.Join(home, "AppData", "Local", "healnode")
	case "darwin":
		return filepath.Join(home, "Library", "Application Support", "healnode")
	}
	return filepath.Join(home, ".local", "state", "healnode")
}

// ErrInvalid matches, with errors.Is, every error that bad input causes: a
// wrong setting, address or key file. Trying again unchanged cannot help, unless
// the error also matches the cause of a passing fault, such as a *net.DNSError.
var ErrInvalid = api.ErrInvalid

type invalidError struct{ error }

func (e invalidError) Unwrap() []error { return []error{e.error, ErrInvalid} }

const (
	maxDegree   = 32
	maxMaxTrees = 1024

	minTiming, maxTiming = 10 * time.Millisecond, time.Hour
)

// core checks the settings that are the overlay's, and returns them.
func (c Config) core() (overlay.Config, error) {
	healer, err := protocols.Lookup(c.Protocol)
	if err != nil {
		return overlay.Config{}, err
	}
	timing, timingErr := c.timing()
	peers, peersErr := parseTargets("--peer", c.Peers)
	join, joinErr := parseTargets("--join", c.Join)
	return overlay.Config{
			Name: c.Name, Network: c.Network, Protocol: healer, Peers: peers, Join: join,
			Degree: c.Degree, MaxTrees: c.MaxTrees, ForgetAfter: c.ForgetAfter, Timing: timing,
			LogBytes: c.ReplayBytes, LogTime: c.ReplayTime, Members: !c.NoMembers, Relays: true, DeclineRelay: c.NoRelay,
		}, cmp.Or(
			checkName("--name", c.Name),
			checkName("--network", c.Network),
			checkRange("--degree", c.Degree, 0, maxDegree),
			checkRange("--max-trees", c.MaxTrees, 1, maxMaxTrees),
			checkRange("--forget-after", c.ForgetAfter, time.Second, 100*365*24*time.Hour),
			checkRange("--replay-bytes", c.ReplayBytes, 4*overlay.MaxMessage, 1<<30),
			checkRange("--replay-time", c.ReplayTime, time.Second, 24*time.Hour),
			timingErr, peersErr, joinErr, c.checkTags(), c.checkQueries(), c.checkState(),
		)
}

func (c Config) timing() (overlay.Timing, error) {
	profile, ok := map[string]overlay.Timing{"lan": overlay.LAN(), "wan": overlay.WAN()}[c.Profile]
	if !ok {
		return profile, fmt.Errorf("unknown --profile %q; choose lan or wan", c.Profile)
	}
	t := overlay.Timing{
		Heartbeat: cmp.Or(c.Timing.Heartbeat, profile.Heartbeat),
		Silence:   cmp.Or(c.Timing.Silence, profile.Silence),
		Witness:   cmp.Or(c.Timing.Witness, profile.Witness),
		Dial:      cmp.Or(c.Timing.Dial, profile.Dial),
		Redial:    cmp.Or(c.Timing.Redial, profile.Redial),
	}
	err := cmp.Or(
		checkRange("--heartbeat", t.Heartbeat, minTiming, maxTiming),
		checkRange("--silence", t.Silence, minTiming, maxTiming),
		checkRange("--witness-timeout", t.Witness, minTiming, maxTiming),
		checkRange("--dial-timeout", t.Dial, minTiming, maxTiming),
		checkRange("--redial-interval", t.Redial, minTiming, maxTiming),
	)
	if err == nil && t.Silence < 3*t.Heartbeat {
		err = fmt.Errorf("--silence (%v) must be at least three times --heartbeat (%v), "+
			"or one late heartbeat looks like a death; raise the first or lower the second", t.Silence, t.Heartbeat)
	}
	return t, err
}

func checkName(flag, name string) error {
	if name == "" || len(name) > protocol.MaxName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%s must be 1 to %d bytes of UTF-8 text, without control characters", flag, protocol.MaxName)
	}
	return nil
}

func checkRange[N int | time.Duration](flag string, value, least, most N) error {
	if value < least || value > most {
		return fmt.Errorf("%s must be from %v to %v, not %v", flag, least, most, value)
	}
	return nil
}
