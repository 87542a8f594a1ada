package calm

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A member is a node and what its operating system would know. It is zero once
// the node is dead.
type member struct {
	node           *overlay.Node
	started, timer time.Duration
	conns          []overlay.ConnID
}

// connOf names a connection by its two nodes and the dial that made it, so that
// either end can tell where it leads without a table.
func connOf(dialler, listener int32, dial overlay.DialID) overlay.ConnID {
	conn := overlay.ConnID(dial)<<32 | overlay.ConnID(dialler^listener)
	if dialler < listener {
		conn |= 1 << 31
	}
	return conn
}

func farEnd(conn overlay.ConnID, near int32) int32 { return int32(conn&(1<<31-1)) ^ near }

func dialOf(conn overlay.ConnID) overlay.DialID { return overlay.DialID(conn >> 32) }

func (m *member) handle(in input, now time.Duration) []overlay.Effect {
	switch in.kind {
	case received:
		return m.node.Handle(now, overlay.Received{Conn: in.conn, Message: in.message})
	case accepted, dialled:
		opened := overlay.Opened{Conn: in.conn, Peer: protocol.ID(world.ID(int(farEnd(in.conn, in.to))))}
		if in.kind == dialled {
			opened.Dial = dialOf(in.conn)
		}
		m.conns = append(m.conns, in.conn)
		return m.node.Handle(now, opened)
	case refused:
		return m.node.Handle(now, overlay.DialFailed{Dial: dialOf(in.conn), Refused: true})
	case closed:
		m.closeConn(in.conn)
		return m.node.Handle(now, overlay.Closed{Conn: in.conn})
	case foundNobody:
		return m.node.Handle(now, overlay.Found{})
	default:
		return m.node.Handle(now, overlay.Tick{})
	}
}

// closeConn reports whether conn was still open.
func (m *member) closeConn(conn overlay.ConnID) bool {
	i := slices.Index(m.conns, conn)
	if i >= 0 {
		m.conns = slices.Delete(m.conns, i, i+1)
	}
	return i >= 0
}
