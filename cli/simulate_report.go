package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim"
)

// simulationRows is how many steps, gains or names the text lists. --json has them all.
const simulationRows = 12

func describeSimulation(out *screen, plan sim.Plan, r sim.Report) error {
	captions := map[string]string{}
	for u, caption := range plan.Graph.Captions() {
		captions[plan.Graph.Nodes[u].ID] = caption
	}
	names := func(ids ...string) string {
		var shown []string
		for _, id := range ids[:min(len(ids), simulationRows)] {
			shown = append(shown, printable(cmp.Or(captions[id], id)))
		}
		if more := len(ids) - len(shown); more > 0 {
			shown = append(shown, fmt.Sprintf("and %d more", more))
		}
		return strings.Join(shown, ", ")
	}

	picked := "attacked by " + cmp.Or(plan.Strategy.String(), plan.Attack.String())
	if plan.Strategy.String() == attack.ChosenName {
		picked = "chosen by you"
	}
	out.printf("%s of %s, %s and healed with %s.\n", counted(len(r.Deleted), "deletion"),
		counted(len(plan.Graph.Nodes)+len(r.Inserted), "node"), picked, plan.Protocol.Name)
	if len(r.Steps) <= simulationRows {
		for i, step := range r.Steps {
			text := fmt.Sprintf("killed %s: %s", names(step.Deleted...), repairTime(step))
			if step.Stretch > 0 { // it takes two connected survivors to have a stretch
				text += fmt.Sprintf(", stretch %.2f", step.Stretch)
			}
			out.sentence(faint, fmt.Sprint("step ", i+1), text)
		}
	}
	repairs := []string{counted(int(r.Messages), "message"), counted(int(r.Waves), "wave")}
	if len(r.Steps) > 1 {
		repairs = append(repairs, "at most "+counted(int(r.RoundTrips), "round trip")+" a step")
	}
	out.row("repairs", repairs...)
	describeGains(out, r.Gains, names)
	out.row("degree", fmt.Sprintf("at most %.2f times that in the base graph, and %d more", r.MaxDegreeRatio, r.MaxDegreeIncrease))
	stretch := fmt.Sprintf("at most %.2f", r.MaxStretch)
	if r.StretchBound > 0 {
		stretch += fmt.Sprintf(", where the bound was %d", r.StretchBound)
	}
	if r.StretchSampled {
		stretch += " (sampled)"
	}
	out.row("stretch", stretch)
	out.row("left", counted(len(r.Links), "link"))
	for _, v := range r.Violations {
		out.sentence(red, "broken", v.Promise+": "+printable(v.Detail))
	}
	if len(r.Violations) == 0 {
		out.printf("%s\n", out.paint(green, "Every promise held after every step."))
	}
	return out.err
}

func repairTime(step sim.Step) string {
	text := counted(int(step.RoundTrips), "round trip")
	if step.WaitedMillis > 0 {
		text += " and " + elapsedMillis(step.WaitedMillis) + " of waiting"
	}
	return text
}

// describeGains lists first the nodes that gained most.
func describeGains(out *screen, gains []sim.Gain, names func(...string) string) {
	if len(gains) == 0 {
		out.row("gains", "no node has a new link")
	}
	gains = slices.SortedStableFunc(slices.Values(gains), func(a, b sim.Gain) int { return len(b.Links) - len(a.Links) })
	label := "gains"
	for _, gain := range gains[:min(len(gains), simulationRows)] {
		out.sentence(faint, label, fmt.Sprintf("%s links to %s (degree %d, was %d)", names(gain.Node), names(gain.Links...), gain.Degree, gain.BaseDegree))
		label = ""
	}
	if more := len(gains) - simulationRows; more > 0 {
		out.row("", fmt.Sprintf("and %s; --json lists them all", counted(more, "more node")))
	}
}
