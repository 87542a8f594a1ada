package local

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/renameio/v2/maybe"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local/internal/process"
)

// What a testnet keeps in its directory.
const (
	recordFile = "testnet.json"
	lockFile   = "testnet.lock"
	nodesDir   = "nodes"
)

const recordVersion = 1

// record is all that one command needs to take a testnet over from another.
// Whether a node is alive is not in it: the kernel knows better.
type record struct {
	Version int `json:"version"`
	// Binary is empty if the daemons run the executable of the command at hand.
	Binary string `json:"binary,omitempty"`
	// Flags are given to every daemon.
	Flags []string `json:"flags"`
	// MadeDir says that the directory did not exist before the testnet.
	MadeDir bool     `json:"made_dir"`
	Members []member `json:"nodes"`
	// Edges is the base graph, by name. The first end dials.
	Edges [][2]string `json:"edges"`
	// Disturbed is set from when a node returns beside a dead one until all are back.
	Disturbed bool `json:"disturbed"`
	// Overlapped is set for good once deaths have overlapped or a node has returned.
	Overlapped bool `json:"overlapped"`
}

type member struct {
	Name  string      `json:"name"`
	ID    string      `json:"id"`
	Label string      `json:"label,omitempty"`
	Peer  protocol.ID `json:"peer"`
	// Port is where the daemon listens. Its API is on the next port.
	Port    int             `json:"port"`
	Process process.Process `json:"process"`
	// Killed tells a death that a command caused from a crash.
	Killed bool `json:"killed,omitempty"`
	// Contact is a node in another piece of the topology, for this one to find.
	Contact string `json:"contact,omitempty"`
	// Entry is the node through which this one picks Degree base edges. Both are
	// cleared once those edges are in the record.
	Entry  string `json:"entry,omitempty"`
	Degree int    `json:"degree,omitempty"`
}

func (m member) listen() string { return fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", m.Port) }
func (m member) addr() string   { return m.listen() + "/p2p/" + string(m.Peer) }
func (m member) api() string    { return fmt.Sprintf("127.0.0.1:%d", m.Port+1) }
func (m member) running() bool  { return m.Process.State() == process.Running }

func readRecord(dir string) (*record, error) {
	path := filepath.Join(dir, recordFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, RequestError{fmt.Errorf(`%w in %s; start one with "healnode testnet up TOPOLOGY"`, ErrNoTestnet, dir)}
	}
	if err != nil {
		return nil, err
	}
	// The version is read alone, since another version's fields may not fit ours.
	var head struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(text, &head) == nil && head.Version > recordVersion {
		return nil, refuse("%s has version %d and this healnode reads version %d; use the healnode that made it", path, head.Version, recordVersion)
	}
	r := new(record)
	if err = json.Unmarshal(text, r); err == nil {
		err = r.validate()
	}
	if err != nil {
		return nil, refuse("%s is not a testnet's record (%v); give another --dir, or end its daemons yourself and remove it", path, err)
	}
	return r, nil
}

func (r *record) write(dir string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return maybe.WriteFile(filepath.Join(dir, recordFile), append(text, '\n'), 0o600)
}

func (r *record) validate() error {
	if r.Version != recordVersion {
		return errors.New("it has no version")
	}
	for _, m := range r.Members {
		if err := checkName(m.Name); err != nil {
			return err
		}
		if way := cmp.Or(m.Entry, m.Contact); way != "" && r.named(way) == nil {
			return fmt.Errorf("%s joins through %q, which is no node", m.Name, way)
		}
	}
	for _, edge := range r.Edges {
		if r.named(edge[0]) == nil || r.named(edge[1]) == nil {
			return fmt.Errorf("the edge %q does not join two nodes", edge)
		}
	}
	return nil
}

// checkName guards the paths that are made from a name, and removed with it.
func checkName(name string) error {
	const longest = 128
	if len(name) > longest || !filepath.IsLocal(name) || strings.ContainsAny(name, `/\`) || name[0] == '.' || name[0] == '-' ||
		strings.ContainsFunc(name, func(r rune) bool { return r < ' ' }) {
		return refuse("%q cannot name a node; use 1 to %d characters without a slash, and start with a letter or digit", name, longest)
	}
	return nil
}

func (r *record) named(name string) *member {
	if i := slices.IndexFunc(r.Members, func(m member) bool { return m.Name == name }); i >= 0 {
		return &r.Members[i]
	}
	return nil
}

// find returns the node with this name or, failing that, ID, peer ID or label.
func (r *record) find(ref string) (*member, error) {
	for _, matches := range []func(member) bool{
		func(m member) bool { return m.Name == ref },
		func(m member) bool { return m.ID == ref || string(m.Peer) == ref },
		func(m member) bool { return m.Label != "" && strings.EqualFold(m.Label, ref) },
	} {
		var names []string
		for _, m := range r.Members {
			if matches(m) {
				names = append(names, m.Name)
			}
		}
		if len(names) > 1 {
			return nil, refuse("%d nodes are labelled %q; name one of %s", len(names), ref, strings.Join(names, ", "))
		}
		if len(names) == 1 {
			return r.named(names[0]), nil
		}
	}
	return nil, refuse(`the testnet has no node %q; "healnode testnet status" lists them`, ref)
}

// findAll returns each node that refs name, once.
func (r *record) findAll(refs []string) ([]*member, error) {
	var found []*member
	for _, ref := range refs {
		m, err := r.find(ref)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(found, m) {
			found = append(found, m)
		}
	}
	return found, nil
}

// returning notes that nodes which are dead or paused are about to run again.
func (r *record) returning(nodes []*member) {
	allBack := true
	for i := range r.Members {
		allBack = allBack && (slices.Contains(nodes, &r.Members[i]) || r.Members[i].running())
	}
	// Neighbours that return together count too: one of them is the first.
	besideDead := slices.ContainsFunc(r.Edges, func(edge [2]string) bool {
		a, b := r.named(edge[0]), r.named(edge[1])
		return slices.Contains(nodes, a) && !b.running() || slices.Contains(nodes, b) && !a.running()
	})
	r.Disturbed = !allBack && (r.Disturbed || besideDead)
	r.Overlapped = r.Overlapped || len(nodes) > 0
}
