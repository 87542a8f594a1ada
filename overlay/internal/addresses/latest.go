package addresses

import "github.com/healnode/healnode/protocol"

// Latest returns the addresses in the record of a peer ID, whichever incarnation that is
// of, or nil. The caller must not change them.
func (b *Book) Latest(id protocol.ID) []string {
	e, _ := b.records.Get(id)
	return e.Addrs
}
