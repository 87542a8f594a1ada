package experiment

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/protocol"
)

// none names the healer that does nothing.
const none = "none"

type healer struct {
	healing.Protocol
	// baseline says that no daemon can run it.
	baseline bool
}

func healers() (all []healer) {
	for _, p := range protocols.All() {
		all = append(all, healer{Protocol: p})
	}
	for _, p := range dash.Baselines() {
		all = append(all, healer{p, true})
	}
	idle := healing.Protocol{Name: none, New: func(healing.Env, healing.Settings) healing.Healer { return idleHealer{} }}
	return append(all, healer{idle, true})
}

// Healers lists the healers that a plan can name: the protocols, then the baselines.
func Healers() (names []string) {
	for _, h := range healers() {
		names = append(names, h.Name)
	}
	return names
}

type idleHealer struct{}

func (idleHealer) Returned([]protocol.ID)                 {}
func (idleHealer) StandIn(protocol.ID) uint64             { return 0 }
func (idleHealer) EdgeUp(healing.Edge)                    {}
func (idleHealer) EdgeRemoved(healing.Edge)               {}
func (idleHealer) EdgeForgotten(protocol.ID)              {}
func (idleHealer) Dead(healing.Death)                     {}
func (idleHealer) Alive(protocol.Host)                    {}
func (idleHealer) Unreachable(protocol.Host)              {}
func (idleHealer) WillChanged(protocol.Host)              {}
func (idleHealer) Met(protocol.Host)                      {}
func (idleHealer) Receive(protocol.Host, healing.Message) {}
func (idleHealer) Tick()                                  {}
func (idleHealer) Links() []protocol.Host                 { return nil }
func (idleHealer) Estate() healing.Message                { return nil }
func (idleHealer) Settled() bool                          { return true }
func (idleHealer) Places() []healing.Place                { return nil }
