package report

import "slices"

// Report is the outcome of a run.
type Report struct {
	Machine Machine `json:"machine"`
	Rounds  int     `json:"rounds"`
	Seconds float64 `json:"seconds"`
	Rows    []Row   `json:"rows"`
}

// Machine says where a run took place.
type Machine struct {
	CPU    string `json:"cpu"`
	Cores  int    `json:"cores"`
	Kernel string `json:"kernel"`
	Go     string `json:"go"`
	// Load is the load average just before the run.
	Load float64 `json:"load"`
}

// Row is one kind of work, done by each contestant.
type Row struct {
	Name    string   `json:"name"`
	Work    string   `json:"work"`
	Figures []Figure `json:"figures"`
	// Skipped says what could not be measured here, and Failures which trials broke off.
	Skipped  []string `json:"skipped,omitempty"`
	Failures []string `json:"failures,omitempty"`
}

// Figure is one quantity.
type Figure struct {
	Name    string   `json:"name"`
	Unit    string   `json:"unit"`
	Target  *Target  `json:"target,omitempty"`
	Verdict Verdict  `json:"verdict,omitempty"`
	Results []Result `json:"results"`
}

// Result is one contestant's part in a figure. Without samples it has no Summary.
type Result struct {
	Contestant string `json:"contestant"`
	*Summary
	// Ratio is the first contestant's median over this one's.
	Ratio *float64 `json:"ratio,omitempty"`
}

// Trial is what one contestant did in one round.
type Trial struct {
	Contestant string  `json:"contestant"`
	Samples    Samples `json:"samples"`
	Skipped    string  `json:"skipped"`
	Failure    string  `json:"failure"`
}

// Fill works out the row's figures. The targets are the first contestant's, and
// it misses them all if a trial of its own failed: the rounds that went well are
// no fair sample.
func (r *Row) Fill(contestants []string, trials []Trial) {
	failed := false
	for _, trial := range trials {
		if trial.Skipped != "" && !slices.Contains(r.Skipped, trial.Skipped) {
			r.Skipped = append(r.Skipped, trial.Skipped)
		}
		if trial.Failure != "" {
			r.Failures = append(r.Failures, trial.Contestant+": "+trial.Failure)
			failed = failed || trial.Contestant == contestants[0]
		}
	}
	for i := range r.Figures {
		f := &r.Figures[i]
		for _, contestant := range contestants {
			f.add(contestant, trials)
		}
		if f.Target != nil {
			if f.Verdict = f.Target.judge(f.Results); failed {
				f.Verdict = Missed
			}
		}
	}
}

func (f *Figure) add(contestant string, trials []Trial) {
	var samples []float64
	for _, trial := range trials {
		if trial.Contestant == contestant {
			samples = append(samples, trial.Samples[f.Name]...)
		}
	}
	result := Result{Contestant: contestant, Summary: summarize(samples)}
	if len(f.Results) > 0 && f.Results[0].Summary != nil && result.Summary != nil && result.Median != 0 {
		result.Ratio = new(f.Results[0].Median / result.Median)
	}
	f.Results = append(f.Results, result)
}
