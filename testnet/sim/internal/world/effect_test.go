package world

import (
	"fmt"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
)

func TestAnUnknownEffectPanics(t *testing.T) {
	type unknownEffect struct{ overlay.Effect }
	defer func() {
		if said := fmt.Sprint(recover()); !strings.Contains(said, "unknownEffect") {
			t.Errorf("the driver said %q", said)
		}
	}()
	new(World).perform(nil, unknownEffect{})
}
