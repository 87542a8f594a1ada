package report

import (
	"strings"
	"testing"
)

const samplePage = `Words | with a bar.

| Work | own | peer | Ratio | rival |
| --- | --- | --- | --- | --- |
| this <!-- ba:9:2: time --> | 1 ms | | | 3 ms |
| another <!-- other: time --> | 4 ms | 5 ms | 0.8 | 6 ms |

| Row | Commit | Rounds |
| --- | --- | --- |
| this <!-- ba:9:2 --> | old | 1 |
`

func TestFillChangesOnlyTheLinesOfItsRow(t *testing.T) {
	row := filled(Target{}, trial("own", 30, 41, 50), trial("peer", 8200))
	got, err := Page(samplePage).Fill(row, Run{Key: "ba:9:2", Rounds: 3, Commit: "new"})
	want := strings.NewReplacer("| 1 ms | | | 3 ms |", "| 41 ms (30 to 50) | 8.2 s | 1/200 | – |", "| old | 1 |", "| new | 3 |").Replace(samplePage)
	if err != nil || string(got) != want {
		t.Errorf("got %v\n%s\nwant\n%s", err, got, want)
	}
}

func TestFillNamesWhatThePageGetsWrong(t *testing.T) {
	for _, test := range []struct{ right, wrong, want string }{
		{": time", ": space", `line 5: the row  has no figure "space"`},
		{"| rival", "| stranger", `no contestant "stranger"`},
		{"| Commit", "| Date", `line 10: the column "Date"`},
	} {
		page := Page(strings.Replace(samplePage, test.right, test.wrong, 1))
		if got, err := page.Fill(filled(Target{}), Run{Key: "ba:9:2"}); got != page || err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("with %q: %v", test.wrong, err)
		}
	}
}
