package cli

import (
	"strings"
	"testing"
)

func TestWarningsAreShownAndTheirAdviceWorks(t *testing.T) {
	rows := strings.Split(succeed(t, "", "simulate stable alpha=1.9 location=20 n=1000").stdout, "\n")
	for i := 25; i < len(rows); i += 50 {
		at, _, _ := strings.Cut(rows[i], ",")
		rows[i] = at + ",-127"
	}
	file := strings.Join(rows, "\n")
	mentions(t, succeed(t, file, "fit -").stdout, "warning sentinel: 2.0%", "--ignore=-127", "stable: poor_fit")
	feed := succeed(t, file, "replay -").stdout
	if strings.Count(feed, " WARN ") != 1 || strings.Count(feed, "[sentinel]\n") != 9 {
		t.Errorf("want the warning once, and its code on each of 9 estimates:\n%s", feed)
	}
	table := succeed(t, file, "replay - --csv")
	mentions(t, table.stdout, ",warnings\n", ",sentinel\n")
	mentions(t, table.stderr, "--ignore=-127")

	told := succeed(t, file, "fit - --ignore=-127")
	mentions(t, told.stderr, "dropped 20 as ignored")
	mentions(t, told.stdout, "stable: ok")
}

func TestTextAndTableShowHealth(t *testing.T) {
	healthy := succeed(t, "", "simulate --dt 0.001 spectrum n=30000 impact=0").stdout
	mentions(t, succeed(t, healthy, "replay --preset vibration --hop 256 -").stdout, "health learning", "health ok")
	mentions(t, succeed(t, healthy, "replay --preset vibration --hop 256 --csv -").stdout, ",health", ",learning", ",ok")
}
