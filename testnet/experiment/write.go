package experiment

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// csvFormat is the first column of every row. It grows when a column changes its
// meaning.
const csvFormat = "1"

type file struct {
	name    string
	content []byte
	// section and title say where and as what the page shows a plot.
	section, title string
}

// Write puts the CSV files, the plots and a page of them all into dir, which must
// exist, and returns their names.
func (r *Results) Write(dir string) (names []string, err error) {
	plots := r.figures()
	page, err := r.page(plots)
	if err != nil {
		return nil, fmt.Errorf("cannot lay out the results: %w", err)
	}
	files := []file{{name: "summary.csv", content: r.summaryCSV()}, {name: "runs.csv", content: r.runsCSV()}, {name: "index.html", content: page}}
	for _, f := range append(files, plots...) {
		if err := os.WriteFile(filepath.Join(dir, f.name), f.content, 0o644); err != nil {
			return names, fmt.Errorf("cannot write the results: %w", err)
		}
		names = append(names, f.name)
	}
	return names, nil
}

func (r *Results) summaryCSV() []byte {
	header := []string{"format", "attack", "topology", "nodes", "healer", "instances", "splits"}
	for _, m := range measures {
		header = append(header, m.name, m.name+"_error", m.name+"_max")
	}
	records := [][]string{header}
	for _, row := range r.Rows {
		record := []string{csvFormat, row.Attack, asText(row.Topology), strconv.Itoa(row.Nodes), row.Healer, strconv.Itoa(row.Instances), strconv.Itoa(row.Splits)}
		for _, m := range measures {
			e := row.Measures[m.name]
			record = append(record, decimal(e.Mean), decimal(e.Error), decimal(e.Max))
		}
		records = append(records, record)
	}
	return encodeCSV(records)
}

func (r *Results) runsCSV() []byte {
	header := []string{"format", "attack", "topology", "nodes", "healer", "seed", "split"}
	for _, m := range measures {
		header = append(header, m.name)
	}
	records := [][]string{header}
	for _, run := range r.runs {
		record := []string{
			csvFormat, run.attack, asText(run.spec), strconv.Itoa(len(run.graph.Nodes)), run.healer.Name,
			strconv.FormatUint(run.seed, 10), strconv.FormatBool(run.split),
		}
		for _, m := range measures {
			record = append(record, decimal(m.of(run)))
		}
		records = append(records, record)
	}
	return encodeCSV(records)
}

func encodeCSV(records [][]string) []byte {
	var out bytes.Buffer
	_ = csv.NewWriter(&out).WriteAll(records) // a buffer cannot fail
	return out.Bytes()
}

func decimal(x float64) string { return strconv.FormatFloat(math.Round(x*1000)/1000, 'f', -1, 64) }

// asText keeps a spreadsheet from taking a file's name for a formula. That holds
// after a semicolon, tab or line break too, where some of them begin a new cell.
func asText(name string) string {
	var out strings.Builder
	atStart := true
	for _, r := range name {
		if atStart && strings.ContainsRune("=+-@", r) {
			out.WriteByte('\'')
		}
		out.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (r == ' ' || r == '"')
	}
	return out.String()
}
