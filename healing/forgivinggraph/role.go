package forgivinggraph

import "fmt"

// A role is where a place sits in its tree. The top has no parent, and its only
// child on the left.
type role struct {
	parent, left, right link
	shape
}

// shape is what a parent records of its child.
type shape struct {
	// height is 1 for a leaf, and otherwise one more than the left child's.
	height int32
	// perfect says that the place roots a subtree of 2^height - 1 places.
	perfect bool
}

// A link is one of a place's three. The zero link stands for none.
type link struct {
	to ref
	// ballot is the wave that made the link. The same two places may be linked
	// again by a later wave, in what is then another tree.
	ballot ballot
	// shape is set on links to children.
	shape
}

// links yields the links that exist.
func (r *role) links(yield func(*link) bool) {
	for _, l := range [...]*link{&r.parent, &r.left, &r.right} {
		if !l.to.isZero() && !yield(l) {
			return
		}
	}
}

// holds reports whether r, the role of the place at self, and child, the role
// of the place at childRef, both describe the same link between them.
func (r *role) holds(self, childRef ref, child *role) bool {
	want := link{to: childRef, ballot: child.parent.ballot, shape: child.shape}
	return child.parent.to == self && (r.left == want || r.right == want)
}

func (r *role) String() string {
	return fmt.Sprintf("(up %s, down %s %s, height %d)", r.parent.to, r.left.to, r.right.to, r.height)
}
