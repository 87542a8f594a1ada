package cli

import (
	"cmp"
	"errors"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// changeReport tells what one change to a testnet led to. Nodes go by name.
type changeReport struct {
	Action  string         `json:"action"`
	Nodes   []string       `json:"nodes"`
	Noticed []changeNotice `json:"noticed"`
	// Lost counts the links that died with the nodes. Dropped are those that
	// survivors gave up.
	Lost    int          `json:"lost"`
	Added   [][2]string  `json:"added"`
	Dropped [][2]string  `json:"dropped"`
	Millis  float64      `json:"ms"`
	Settled bool         `json:"settled"`
	Check   check.Report `json:"check"`
}

type changeNotice struct {
	By     string  `json:"by"`
	Of     string  `json:"of"`
	Cause  string  `json:"cause"`
	Millis float64 `json:"ms"`
}

// reportChange takes what a change returned. It makes a report also of an
// overlay that did not settle, whose error the caller still has to pass on.
func reportChange(action string, change local.Change, err error) (report changeReport, ok bool) {
	if err != nil && !errors.As(err, new(*survey.UnsettledError)) {
		return changeReport{}, false
	}
	added, dropped := survey.Diff(change.Before, change.After)
	report = changeReport{
		Action:  action,
		Nodes:   append([]string{}, change.Nodes...),
		Noticed: []changeNotice{},
		Lost:    len(change.Before.Graph().Links) + len(added) - len(dropped) - len(change.After.Graph().Links),
		Added:   namedLinks(change.After, added),
		Dropped: namedLinks(change.Before, dropped),
		Millis:  inMillis(change.Took),
		Settled: err == nil,
		Check:   change.After.Judge(),
	}
	for _, notice := range change.Noticed {
		report.Noticed = append(report.Noticed, changeNotice{notice.By, notice.Of, notice.Cause, inMillis(notice.After)})
	}
	return report, true
}

func namedLinks(s survey.Survey, links []survey.Link) [][2]string {
	names, named := s.Names(), [][2]string{}
	for _, link := range links {
		named = append(named, [2]string{names[link.Ends[0]], names[link.Ends[1]]})
	}
	return named
}

func inMillis(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// printChange ends a command that made one change.
func printChange(c *cli.Context, net *local.Testnet, action string, change local.Change, failure error) error {
	report, ok := reportChange(action, change, failure)
	if !ok {
		return failure
	}
	out := newScreen(c.App.Writer)
	if c.Bool("json") {
		out.err = printJSON(c.App.Writer, report)
	} else {
		report.draw(out, "", testnetCaptions(net))
	}
	return cmp.Or(failure, brokenPromises(report.Check.Violations), out.err)
}
