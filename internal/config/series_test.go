package config

import (
	"fmt"
	"strings"
	"testing"
)

const pumps = `
[[watch]]
name = "w"
subject = "in.>"
preset = "returns"
gain = 2

[[watch.alert]]
rule = "threshold"
param = "stable.alpha"
below = 1.4
for = 3

[[watch.series]]
match = "pump7*"
window = 500
gain = 6

[[watch.series.alert]]
rule = "threshold"
below = 1.2

[[watch.series.alert]]
rule = "threshold"
param = "risk.var99"
above = 0.1

[[watch.series]]
match = "pump*"
bar = "5m"
`

func TestTheFirstSeriesTableThatMatchesChangesTheWatchKeyByKey(t *testing.T) {
	c, err := Parse([]byte(pumps))
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"pump7.x": "0: 1m0s 500 3 stable.alpha 1.2 3, risk.var99", "pump8": "1: 5m0s 0 1 stable.alpha 1.4 3, ", "fan": "-1: 1m0s 0 0 stable.alpha 1.4 3, ",
	} {
		own, index := c.Watches[0].Engine().For(name)
		first := own.Alerts[0]
		got := fmt.Sprintf("%d: %v %v %v %s %v %v, %s", index, own.Bar, own.Window.Samples, own.Gain, first.Param, *first.Below, *first.For, own.Alerts[1].Param)
		if got != want || own.Name != "w" {
			t.Errorf("%s gets %q, want %q", name, got, want)
		}
	}
}

func TestBadSeriesTablesAreRefusedByName(t *testing.T) {
	for keys, want := range map[string]string{
		``:                                  "series 3: match is missing",
		`match = ""`:                        "the pattern is empty",
		`match = 7`:                         "match = 7: it must be text",
		"match = 'a'\nsubject = 'b'":        "subject cannot differ between the series",
		"match = 'a'\npairs = [['a', 'b']]": "pairs cannot differ",
		"match = 'a'\nwindoe = 5":           `did you mean "window"`,
		"match = 'a'\nmodels = ['risk']":    `series 3, match = "a": alert 1: param = "stable.alpha" is not estimated`,
	} {
		if _, err := Parse([]byte(pumps + "[[watch.series]]\n" + keys)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", keys, err, want)
		}
	}
	if c, err := Parse([]byte(pumps + "[[watch.series]]\nmatch = 'pump9*'")); err != nil || !strings.Contains(strings.Join(c.Warnings, ""), "never applies") {
		t.Errorf("a table that an earlier one hides gives %v, %v", c, err)
	}
}
