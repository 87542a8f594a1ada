package detector

import (
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay/internal/parttest"
)

func TestAPeerThatMayBeUndialableIsGivenTime(t *testing.T) {
	for name, then := range map[string]func(*node){
		"until a relay has seen it die": func(n *node) { n.undialable = false; n.Pass(2 * parttest.Witness) },
		"but not for ever":              func(n *node) { n.Pass(parttest.Silence + 2*parttest.Witness) },
	} {
		n := newNode(t)
		n.undialable = true
		n.Pass(parttest.Silence)
		n.testimony("w", false)
		n.Pass(graceDials * parttest.Dial)
		if log := n.Take(); strings.Contains(log, "dead") || strings.Count(log, "summons") < 2 {
			t.Errorf("%s: it should only have asked again: %s", name, log)
		}
		if then(n); !strings.HasSuffix(n.Take(), "dead by silence") {
			t.Errorf("%s: there was no verdict", name)
		}
	}
}
