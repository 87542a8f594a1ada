package attack

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

// ParseDeletions reads how many of an overlay's nodes to kill: a count such as
// "12", or a share such as "10%" or "2.5%". A share is rounded down, but to no
// less than one node unless it is 0%.
func ParseDeletions(text string, nodes int) (int, error) {
	text = strings.TrimSpace(text)
	if !regexp.MustCompile(`^(\d+|\d+(\.\d+)?%)$`).MatchString(text) {
		return 0, fmt.Errorf("cannot read %q as a number of deletions; give a count such as 12, or a share such as 10%%", text)
	}
	number, isShare := strings.CutSuffix(text, "%")
	// In floating point, 29% of 100 would round down to 28.
	wanted, _ := new(big.Rat).SetString(number)
	if isShare {
		if wanted.Cmp(big.NewRat(100, 1)) > 0 {
			return 0, fmt.Errorf("cannot delete %s of the nodes; give at most 100%%", text)
		}
		wanted.Mul(wanted, big.NewRat(int64(nodes), 100))
	} else if wanted.Cmp(big.NewRat(int64(nodes), 1)) > 0 {
		return 0, fmt.Errorf("cannot delete %s nodes out of %d; give at most %[2]d", text, nodes)
	}
	count := new(big.Int).Quo(wanted.Num(), wanted.Denom())
	return max(int(count.Int64()), wanted.Sign()), nil
}
