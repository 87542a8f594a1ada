package survey

import (
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
)

func TestTheSpanningTreeReachesTheJudge(t *testing.T) {
	// T is the path root, b, a, with c under b too. Nobody alive knew the root.
	nodes := []overlay.Status{node("a", "+b", "~c"), node("c", "+b", "~a")}
	for i := range nodes {
		nodes[i].Protocol, nodes[i].Incarnation = "forgiving-tree", 1
		nodes[i].Tree = &healing.Tree{
			Epoch: 3, Protected: true, Depth: 2, Widest: 5,
			Ancestors: []healing.Ancestor{{ID: id("b"), Incarnation: 1}, {ID: id("root"), Incarnation: 1}},
		}
	}
	report := of(nodes...).Judge()
	if tree := report.Tree; len(report.Violations) > 0 || tree.Epoch != 3 || tree.MaxStretch != 0.5 || tree.DiameterBound != 12 {
		t.Errorf("violations %v, tree %+v", report.Violations, tree)
	}

	nodes[1].Tree.Protected = false
	if violations := of(nodes...).Judge().Violations; len(violations) != 1 || violations[0].Detail != "c is linked but not protected" {
		t.Errorf("violations %v", violations)
	}
}
