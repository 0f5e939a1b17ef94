package detect

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// judge returns what is detected of a delimited text, or else the error.
func judge(text string) string {
	var classifier table.Classifier
	sample, _ := table.TakeSample(table.ScanLines(strings.NewReader(text), 100), table.SampleRows, 0)
	delimiter, err := Delimiter(classifier, sample.Records, 0, false)
	if err != nil {
		return err.Error()
	}
	rows := classifier.SplitRows(sample.Records, delimiter)
	layout, err := FindLayout(rows, delimiter, "")
	if err != nil {
		return err.Error()
	}
	t := &table.Table{Sample: sample, Delimiter: delimiter, Rows: rows[layout.Start:], Log: new(notes.Log)}
	t.Columns = table.NewColumns(layout.Headers, layout.Width, t.Rows)
	times, _ := timestamp.NewParser("", "")
	roles, err := Choose(t, &Wanted{}, times)
	if err == nil {
		err = roles.Settle()
	}
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("values %v, times %v%s, key %v", roles.Names, roles.Clock.Columns, roles.Clock.Describe(), roles.Key)
}

func TestDetection(t *testing.T) {
	for text, want := range map[string]string{
		"Report\nDatum;Wert\n13.01.2024;1,5\n14.01.2024;2,5":    `values [Wert], times ["Datum" (column 1)]`,
		"Time (ms)\tx\n0\t1.5\n10\t2.5":                         `times ["Time (ms)" (column 1)], as milliseconds`,
		"Date,Time,x\n01/13/2024,9:30,1\n01/14/2024,9:30,2":     `"Time" (column 2)], with the month first`,
		"symbol,t,p\nA,1,1.5\nB,1,2.5\nA,2,1.5\nB,3,2.5\nA,4,1": `key "symbol" (column 1)`,
		"1,5\n2,25\n1,75":                    "could be two columns or one number",
		"date,x\n01/02/2024,1\n02/02/2024,2": "--time-format",
		"a,b\n1.5,2.5\n0.5,3.5":              "choose with --column",
	} {
		if got := judge(text); !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}
