package topology

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxStem leaves room for a number, and for a caller's prefix, within the 63
// bytes of a host name.
const maxStem = 40

// Names returns one name for each node that is safe as the name of a node, a
// file and a container: ASCII letters and digits, with ".", "_" and "-" inside.
// No two are equal, even if case is ignored. A node's name is its ID where that
// is safe; otherwise it is a likeness of the ID, numbered if need be.
func (g *Graph) Names() []string {
	names := make([]string, len(g.Nodes))
	taken := make(map[string]bool, len(g.Nodes))
	claim := func(i int, name string) {
		if key := strings.ToLower(name); !taken[key] {
			names[i], taken[key] = name, true
		}
	}

	// Safe IDs go first, so that no likeness takes a name that is another's ID.
	for i, node := range g.Nodes {
		if stem(node.ID) == node.ID {
			claim(i, node.ID)
		}
	}
	tried := map[string]int{}
	for i, node := range g.Nodes {
		if names[i] != "" {
			continue
		}
		name := stem(node.ID)
		claim(i, name)
		for key := strings.ToLower(name); names[i] == ""; tried[key]++ {
			claim(i, name+"-"+strconv.Itoa(tried[key]+2))
		}
	}
	return names
}

// stem drops accents, and turns each run of other unsafe characters into "-".
func stem(id string) string {
	var out []byte
	inRun := false
	for _, r := range norm.NFD.String(id) {
		switch {
		case r <= unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r)):
			out, inRun = append(out, byte(r)), false
		case !inRun && !unicode.Is(unicode.Mn, r):
			out, inRun = append(out, '-'), true
		}
	}
	name := strings.TrimLeft(string(out), "._-")
	if reservedOnWindows(strings.TrimRight(name, "._-")) {
		name = "node-" + name
	}
	if name = strings.TrimRight(name[:min(len(name), maxStem)], "._-"); name == "" {
		return "node"
	}
	return name
}

func reservedOnWindows(name string) bool {
	device, _, _ := strings.Cut(strings.ToLower(name), ".")
	if len(device) == 4 && unicode.IsDigit(rune(device[3])) {
		return device[:3] == "com" || device[:3] == "lpt"
	}
	return device == "con" || device == "prn" || device == "aux" || device == "nul"
}
