package sheet

import (
	"fmt"
	"strings"
	"testing"
)

func TestNumbersAreReadAsSpreadsheetsSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"Name,Value\r\na,-1250.5\r\n":                 "-1250.5",
		"# a note, first\n\nname;value\n;\na;1.250,5": "1250.5",
		"name\tvalue\na\t−1 250":                      "-1250",
		"name,value\na,\"1,250,000\",":                "1.25e+06",
		"name;value\na;1.250":                         "may be a whole number or a fraction",
		"name,value\na,1,250":                         "line 2 has 3 cells",
		"name,value\na,NaN":                           `line 2: value "NaN" is not a number`,
	} {
		var x float64
		_, rows, err := Read(text)
		if err == nil {
			x, err = rows[0].Number("value")
		}
		if err == nil && fmt.Sprint(x) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v, want %s", text, x, err, want)
		}
	}
}
