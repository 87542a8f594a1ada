// Package forgivinggraph is the Forgiving Graph of Amitabh Trehan's thesis
// "Algorithms for Self-Healing Networks", made to survive failures that overlap.
//
// Each base edge to a dead node gives its live end one place. The places of one
// dead region form a half-full binary tree, whose links stand in for the paths
// that led through the region. A place has at most three links and the tree is
// of logarithmic height, which gives the bounds on degree and stretch.
//
// A death breaks trees and adds places (death.go). One wave then rebuilds them
// as a single tree, in three passes: it marks what must move (mark.go), adds the
// pieces up like binary numbers (count.go, token.go), and commits the result
// (commit.go). Most waves do the first two in one (early.go). Ballots order waves
// that meet (wave.go). What a wave cut short leaves behind is found by the
// self-check (selfcheck.go), and trees that cannot know of each other meet at the
// rendezvous (open.go).
//
// Merging two trees only adds paths and costs no host a place, so every rule
// for a doubtful case is the same: merge.
package forgivinggraph
