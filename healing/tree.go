package healing

import "github.com/healnode/healnode/protocol"

// MaxAncestors is the most ancestors that a Tree lists.
const MaxAncestors = 32

// TreeKeeper is a Healer whose promises are stated in terms of a spanning tree.
type TreeKeeper interface {
	Tree() Tree
}

// Tree is a node's account of its position in the spanning tree. Deaths do not
// change that tree, so the ancestors may be dead.
type Tree struct {
	// Epoch starts at 1, and rises when failures force a new tree to be built.
	Epoch uint64 `json:"epoch"`
	// Protected says that the node is in the tree, and its death provided for.
	Protected bool `json:"protected"`
	Depth     int  `json:"depth"`
	// Ancestors start at the parent, and end at the root or after MaxAncestors.
	Ancestors []Ancestor `json:"ancestors"`
	// Widest is the most children at once that the node has known any to have.
	Widest int `json:"widest"`
	// Carried counts the node's tree edges that no base edge accounts for: healing
	// links that the tree was built over, and edges to peers that have since
	// returned as new nodes.
	Carried int `json:"carried"`
}

// Ancestor is one incarnation of a node.
type Ancestor struct {
	ID          protocol.ID `json:"id"`
	Incarnation uint64      `json:"incarnation"`
}
