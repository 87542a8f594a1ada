// Package dash is DASH and SDASH from Amitabh Trehan's thesis "Algorithms for
// Self-Healing Networks".
//
// Healing links form a forest, and the nodes of one tree share a component ID.
// When a node dies, one of its neighbours from each tree is enough to keep all
// of them connected. Those are linked as a binary tree, in which the ones whose
// degree has grown most are the leaves (rule.go).
//
// The neighbours of the dead node are the participants in its repair. Each takes a
// snapshot of its own state (loss.go). The first in the will collects those and
// decides (round.go), and the others take its turn if no order comes. Snapshots
// never change, so a repair that is done twice makes the same links twice.
//
// A component ID is part of the will. The node keeps wills current whatever the
// network loses, so the flood needs no messages or retries of its own.
package dash
