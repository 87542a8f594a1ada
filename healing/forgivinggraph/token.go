package forgivinggraph

// A token of height h stands for 2^h places: one spare, and the root of a
// perfect subtree of all the others. At height 0 there is no root.
type token struct {
	spare, root ref
	height      int32
	// linked says that the spare is the root's parent in the old tree.
	linked bool
}

// rootLink returns the link that a parent of the token's root would hold.
func (t token) rootLink() link {
	if t.root.isZero() {
		return link{}
	}
	return link{to: t.root, shape: shape{height: t.height, perfect: true}}
}

// A fate is what becomes of a token in the new tree.
type fate struct {
	spare      role
	rootParent ref
}

// A tally adds tokens as a binary counter adds ones, and remembers how, so that
// the fates of the sums can be traced back to the tokens that went in.
type tally struct {
	// digits holds at most one term of each height, at that index.
	digits []*term
}

// A term is a token that was offered, or the sum of two terms.
type term struct {
	token
	// out receives the fate of a token that was offered.
	out *fate
	// In a sum, the spare of upper has become the parent of both roots, and the
	// spare of lower is still spare.
	upper, lower *term
}

// add takes in a token whose fate is to be written to out.
func (t *tally) add(offered token, out *fate) {
	carry := &term{token: offered, out: out}
	for {
		for len(t.digits) <= int(carry.height) {
			t.digits = append(t.digits, nil)
		}
		held := t.digits[carry.height]
		if held == nil {
			t.digits[carry.height] = carry
			return
		}
		t.digits[carry.height] = nil
		if carry.linked && !held.linked {
			held, carry = carry, held // so that a link which exists is used again
		}
		sum := token{height: carry.height + 1, spare: carry.spare, root: held.spare}
		carry = &term{token: sum, upper: held, lower: carry}
	}
}

// size returns the number of tokens in the total.
func (t *tally) size() (count int) {
	for _, digit := range t.digits {
		if digit != nil {
			count++
		}
	}
	return count
}

// tokens returns the total: tokens of distinct heights, smallest first.
func (t *tally) tokens() []token {
	total := make([]token, 0, t.size())
	for _, digit := range t.digits {
		if digit != nil {
			total = append(total, digit.token)
		}
	}
	return total
}

// unfold takes one fate for each of tokens(), and writes the fate of every
// token that was added.
func (t *tally) unfold(fates []fate) {
	for _, digit := range t.digits {
		if digit != nil {
			digit.unfold(fates[0])
			fates = fates[1:]
		}
	}
}

func (t *term) unfold(f fate) {
	if t.out != nil {
		*t.out = f
		return
	}
	root := role{
		parent: link{to: f.rootParent},
		left:   t.upper.rootLink(),
		right:  t.lower.rootLink(),
		shape:  shape{height: t.height, perfect: true},
	}
	t.upper.unfold(fate{spare: root, rootParent: t.root})
	t.lower.unfold(fate{spare: f.spare, rootParent: t.root})
}

// finish makes one tree of tokens of distinct heights, smallest first. The
// first spare becomes the top. Each other joins a spine that runs down to the
// right, with its own root on its left.
func finish(tokens []token) (fates []fate, top ref) {
	if len(tokens) == 0 {
		return nil, ref{}
	}
	fates = make([]fate, len(tokens))
	below, parentOfBelow := tokens[0].rootLink(), &fates[0].rootParent
	for i := 1; i < len(tokens); i++ {
		t := tokens[i]
		spine := shape{height: t.height + 1}
		fates[i] = fate{spare: role{left: t.rootLink(), right: below, shape: spine}, rootParent: t.spare}
		*parentOfBelow = t.spare
		below, parentOfBelow = link{to: t.spare, shape: spine}, &fates[i].spare.parent.to
	}
	*parentOfBelow = tokens[0].spare
	fates[0].spare = role{left: below, shape: shape{height: below.height + 1}}
	return fates, tokens[0].spare
}
