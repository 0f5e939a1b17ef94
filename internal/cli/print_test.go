package cli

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
	p := newFeedPrinter(&b)
	for _, name := range []string{"a\x1b[2J", "日本", "abc"} {
		fit := engine.ModelFit{Name: "new", Status: "poor_fit", Reason: "x\ry"}
		if err := p.estimate(&engine.Estimate{Watch: "w", Series: name, Models: []engine.ModelFit{fit}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.alert(alerts.Alert{Watch: "w", Series: "s", Message: "\a"}); err != nil {
		t.Fatal(err)
	}
	if strings.ContainsAny(b.String(), "\x1b\r\a") {
		t.Errorf("control characters in %q", b.String())
	}
	const want = "w/日本             #0  new    "
	mentions(t, b.String(), want, strings.Replace(want, "日本", "abc ", 1))
}

func TestTextAndTableShowHealth(t *testing.T) {
	healthy := succeed(t, "", "simulate --dt 0.001 spectrum n=30000 impact=0").stdout
	mentions(t, succeed(t, healthy, "replay --preset vibration --hop 256 -").stdout, "health learning", "health ok")
	mentions(t, succeed(t, healthy, "replay --preset vibration --hop 256 --csv -").stdout, ",health", ",learning", ",ok")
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
	mentions(t, b.String(), "17", "-0.625", "29 more lags")
}
