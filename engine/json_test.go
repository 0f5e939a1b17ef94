package engine

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

func TestMessageAndItsRoundTrip(t *testing.T) {
	nan := math.NaN()
	e := Estimate{
		Watch: "returns", Series: "a\"\n日本", Seq: 4100, Time: time.Date(2026, 3, 2, 15, 4, 0, 5, time.UTC), N: 2000,
		Models: []ModelFit{
			{Name: "stable", Status: "ok", Tick: 1e-7, LogLik: -3, AIC: 14, Params: []Param{
				{"scale", 1.62, 0.034, 1.55, 1.69}, {"alpha", 2, nan, 1.9, math.Inf(1)}, {"beta", nan, 1, 1, 1},
			}},
			{Name: "ou", Status: "degenerate", Reason: "constant", Misfit: 0.5, LogLik: nan, AIC: nan, Details: []Detail{
				{"gof", "", []string{"t", "p"}, []DetailRow{{"ks", []float64{1, nan}}, {"ad", []float64{2, 0}}}},
			}},
			{Name: "reset"},
		},
		Dependence: rolling.DependenceValues{Lags: []int{1, 2}, FLOC: []float64{0.02, -0.01}, Codifference: []float64{0, nan}},
	}
	const want = `{"type":"estimate","watch":"returns","series":"a\"\n日本","seq":4100,"time":"2026-03-02T15:04:00.000000005Z","n":2000,` +
		`"models":{"stable":{"status":"ok","loglik":-3,"aic":14,"tick":1e-07,"params":{` +
		`"scale":{"value":1.62,"se":0.034,"lo":1.55,"hi":1.69},"alpha":{"value":2,"lo":1.9}}},` +
		`"ou":{"status":"degenerate","reason":"constant","misfit":0.5,"params":{},` +
		`"details":{"gof":{"ks":{"t":1},"ad":{"t":2,"p":0}}}}},"dependence":{"lags":[1,2],"floc":[0.02,-0.01]}}`
	var back Estimate
	if err := json.Unmarshal([]byte(want), &back); err != nil {
		t.Fatal(err)
	}
	again, err := json.Marshal(back)
	if err != nil {
		t.Fatal(err)
	}
	sameLines(t, []string{string(e.AppendJSON(nil)), string(again)}, []string{want, want})
}

func TestOtherMessagesAreNotEstimates(t *testing.T) {
	for _, text := range []string{
		`{"type":"alert"}`, `{"type":"estimate","models":[1]}`, `{"type":"estimate","models":{"a":{"params":{"b":1}}}}`,
		`{"type":"estimate","dependence":{"lags":[1,2],"floc":[0.5]}}`, `{"type":"estimate","dependence":{"flom":[0.5]}}`,
	} {
		if err := json.Unmarshal([]byte(text), new(Estimate)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
