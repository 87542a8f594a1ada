package survey

import (
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
)

// FromCensus is FromStatuses, with what the census's member list adds: tags, the addresses
// of the dead, live members that no link leads to, and members that are unreachable.
func FromCensus(census daemon.Census) Survey {
	s := FromStatuses(census.Nodes)
	if census.List == nil {
		return s
	}
	s.Listed = census.List.Complete
	s.Describe(census.List.Members)
	known, live := s.Names(), s.live()
	for _, m := range census.List.Members {
		_, seen := known[m.ID]
		switch peer := (Peer{m.ID, m.Name}); {
		case live[m.ID]:
		case m.Status == overlay.Alive && !slices.Contains(s.Silent, peer):
			s.Dead = slices.DeleteFunc(s.Dead, func(dead Peer) bool { return dead.ID == m.ID })
			s.Silent = append(s.Silent, peer)
		// Silence is all that a split shows of the nodes at its far edge.
		case m.Cause == overlay.CauseUnreachable || m.Cause == overlay.CauseSilence:
			if s.Unreachable = append(s.Unreachable, m.ID); !seen {
				s.Dead = append(s.Dead, peer)
			}
		}
	}
	return s
}

// Describe takes the members' tags and addresses.
func (s *Survey) Describe(members []daemon.Member) {
	s.Tags, s.Addrs = map[protocol.ID]map[string]string{}, map[protocol.ID][]string{}
	for _, m := range members {
		if len(m.Tags) > 0 {
			s.Tags[m.ID] = m.Tags
		}
		for _, addr := range m.Addrs {
			s.Addrs[m.ID] = append(s.Addrs[m.ID], addr+"/p2p/"+string(m.ID))
		}
	}
}

// maxNamed is the most unreachable members that one sentence names.
const maxNamed = 8

// unreachable is the violation that the unreachable members are, if there are any.
func (s Survey) unreachable() []check.Violation {
	if len(s.Unreachable) == 0 {
		return nil
	}
	all := s.Names()
	var names []string
	for _, id := range s.Unreachable[:min(len(s.Unreachable), maxNamed)] {
		names = append(names, all[id])
	}
	if more := len(s.Unreachable) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return []check.Violation{{
		Promise: "connectivity",
		Detail: "unreachable, so perhaps beyond a split: " + strings.Join(names, ", ") +
			`; mend the network or start them, or "healnode retire" those that are gone for good`,
	}}
}
