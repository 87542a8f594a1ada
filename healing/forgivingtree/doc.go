// Package forgivingtree is the Forgiving Tree of Amitabh Trehan's thesis
// "Algorithms for Self-Healing Networks", with insertions, and with a way out
// for failures that overlap.
//
// The nodes first agree on a spanning tree (span.go). From then on the healing
// links are the image of a virtual tree, in which each node has one real vertex
// and at most one helper (vertex.go). A helper has three neighbours at most,
// which is the bound on degree.
//
// A node plans for its own death. Its will is a balanced tree over its children
// (will.go), and each child holds only the portion that concerns it (deed.go).
// When the node dies they all act at once, and the will becomes a tree of helpers
// in its stead (repair.go). No message travels further than one hop.
//
// That is sound only for one failure at a time. So every change of a virtual edge
// names what it replaces, and every message earns a receipt (rewire.go). A node
// that finds a mismatch, or waits in vain, starts a new epoch (epoch.go), in which
// the spanning tree is built afresh over the links that exist.
package forgivingtree
