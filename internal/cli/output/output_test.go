package output

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

func TestNumbersShowTheDigitsThatMatter(t *testing.T) {
	for _, c := range []struct {
		value, se float64
		want      string
	}{
		{1.61803, 0.034, "1.618"},
		{0.000428393, 3.1e-6, "0.0004284"},
		{-0.0012, 0.5, "0.00"},
		{123456.7, 250, "123457"},
		{1.23456e-9, 2e-11, "1.235e-09"},
		{1.23456e13, 2e12, "1.23e+13"},
		{2, math.NaN(), "2"},
		{0, 0.1, "0"},
	} {
		if got := rounded(c.value, engine.Param{Value: c.value, SE: c.se}); got != c.want {
			t.Errorf("%v ± %v: got %s, want %s", c.value, c.se, got, c.want)
		}
	}
}

func TestFeedIsAlignedAndInert(t *testing.T) {
	var b strings.Builder
	p := NewFeed(&b)
	for _, name := range []string{"a\x1b[2J", "日本", "abc"} {
		fit := engine.ModelFit{Name: "new", Status: "poor_fit", Reason: "x\ry"}
		if err := p.Estimate(&engine.Estimate{Watch: "w", Series: name, Models: []engine.ModelFit{fit}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Alert(alerts.Alert{Watch: "w", Series: "s", Message: "\a"}); err != nil {
		t.Fatal(err)
	}
	if strings.ContainsAny(b.String(), "\x1b\r\a") {
		t.Errorf("control characters in %q", b.String())
	}
	const want = "w/日本             #0  new    "
	contains(t, b.String(), want, strings.Replace(want, "日本", "abc ", 1))
}

func TestTextShowsTheLagAtWhichALegLeads(t *testing.T) {
	cross := rolling.DependenceValues{}
	for lag := -20; lag <= 20; lag++ {
		cross.Lags = append(cross.Lags, lag)
		cross.FLOC = append(cross.FLOC, 0)
	}
	cross.FLOC[slices.Index(cross.Lags, 17)] = -0.625
	var b strings.Builder
	writeCross(&b, &cross)
	contains(t, b.String(), "17", "-0.625", "29 more lags")
}

func contains(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

func TestCellsAreNeverFormulas(t *testing.T) {
	for text, want := range map[string]string{"=1+1": "'=1+1", " @a": "' @a", "a\x1b": `"a\x1b"`, "AAPL": "AAPL"} {
		if got := TextCell(text); got != want {
			t.Errorf("%q gives %s", text, got)
		}
	}
}
