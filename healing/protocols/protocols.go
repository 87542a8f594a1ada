// Package protocols lists the healing protocols that a node can run.
package protocols

import (
	"fmt"
	"strings"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/healing/forgivingtree"
)

// Default is the protocol of a node that names none.
const Default = forgivinggraph.Name

// All returns every protocol, the default first.
func All() []healing.Protocol {
	return []healing.Protocol{
		forgivinggraph.Protocol(),
		forgivingtree.Protocol(),
		dash.Protocol(),
		dash.Surrogate(),
	}
}

// Lookup returns the protocol with the given name.
func Lookup(name string) (healing.Protocol, error) {
	var names []string
	for _, p := range All() {
		if p.Name == name {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return healing.Protocol{}, fmt.Errorf("unknown protocol %q; set --protocol to one of: %s", name, strings.Join(names, ", "))
}
