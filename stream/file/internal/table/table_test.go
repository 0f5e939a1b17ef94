package table

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// texts returns the rest of a source, each record after its line.
func texts(next Source) (all []string) {
	for r, err := next(); err == nil; r, err = next() {
		all = append(all, fmt.Sprintf("%d:%s", r.Line, r.Text))
	}
	return all
}

func TestRecordsKeepTheirLines(t *testing.T) {
	lines := ScanLines(strings.NewReader("a\r\n\"b\nc\",d\re"), 100)
	if got := texts(JoinQuoted(lines, ',')); !slices.Equal(got, []string{"1:a", "2:\"b\nc\",d", "4:e"}) {
		t.Errorf("got %q", got)
	}
}

func TestSplit(t *testing.T) {
	for _, c := range []struct {
		delimiter  byte
		text, want string
	}{
		{',', ` 1 ,"a,""b""",`, `["1" "a,\"b\"" ""]`},
		{Spaces, "  1 \t 9:30 PM  2", `["1" "9:30 PM" "2"]`},
		{NoDelimiter, "1,5", `["1,5"]`},
	} {
		if cells, err := (&Splitter{Delimiter: c.delimiter}).Split([]byte(c.text)); fmt.Sprintf("%q", cells) != c.want {
			t.Errorf("%q gives %q, %v", c.text, cells, err)
		}
	}
}

func TestNumbersAsPeopleWriteThem(t *testing.T) {
	for cell, want := range map[string]string{"$1,234.5": "1234.5", "(3.5)": "-3.5", "12,34,567": "1234567", "1.5D+02": "1.5e+02", "7 g": "7", "1,23": ""} {
		if got, ok := PlainNumber(nil, []byte(cell), '.', "g"); ok != (want != "") || ok && string(got) != want {
			t.Errorf("%q gives %q, %v", cell, got, ok)
		}
	}
}

func TestColumnsAreFoundByLooseNames(t *testing.T) {
	columns := NewColumns([][]string{{"Adj Close", "Acceleration x (m/s^2)", "Close/Last", "p", "P"}}, 5, nil)
	for wanted, want := range map[string]int{"adj_close": 0, "x": 1, "last": 2, "P": 4, "4": 3} {
		if c, err := FindColumn(columns, "--column", wanted); err != nil || c.Index != want {
			t.Errorf("%q gives %v, %v", wanted, c, err)
		}
	}
	if _, err := FindColumn(columns, "--column", "open"); err == nil || !strings.Contains(err.Error(), "Adj Close") {
		t.Errorf("a missing column gives %v", err)
	}
}

func TestJSONPathsRunThroughArrays(t *testing.T) {
	sample := Sample{Records: []Record{{1, []byte(`{"t":1,"data":[{"p":2},{"p":3}],"rows":[[4,5]]}`)}}}
	table, err := FromJSON(sample, nil, Classifier{}, []string{"data.1.p"})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, c := range table.Columns {
		got = append(got, fmt.Sprintf("%s=%s %v", c.Name, c.Cells[0], c.Many))
	}
	if want := []string{"t=1 false", "data.p=2 true", "data.1.p=3 false", "rows.*.0=4 true", "rows.*.1=5 true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestALongTableIsReversedOnDisk(t *testing.T) {
	table := Table{Next: ScanLines(strings.NewReader("a\nb\nc\n"), 100)}
	defer table.Close()
	if err := table.Reverse(); err != nil || !slices.Equal(texts(table.Next), []string{"3:c", "2:b", "1:a"}) {
		t.Errorf("the records are not reversed: %v", err)
	}
}
