package view

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/rolling"
)

// sentence says in plain words what matters most of a series, and whether it knocks.
func sentence(r *history.Record, health string, g *Glimpse, u Units) string {
	words := foremost(r, health, g, u)
	if g.estimate == nil {
		return words
	}
	if knock, ok := g.estimate.Model("spectrum").Param("knock_hz"); ok {
		words += fmt.Sprintf(" It knocks at %.4g %s.", knock.Value, u.frequency())
	}
	return words
}

// foremost gives a series' health, its forecast, whether it reverts, or else what the lead model found.
func foremost(r *history.Record, health string, g *Glimpse, u Units) string {
	w := r.Watch
	p := message.NewPrinter(language.English)
	switch {
	case g.estimate == nil && g.have < g.need:
		return p.Sprintf("Warming up: the window has %d of the %d %s that the first estimate needs.", g.have, g.need, u.Samples)
	case g.estimate == nil:
		return p.Sprintf("Warming up: the window has %d %s, and the first estimate comes at the next hop.", g.have, u.Samples)
	case len(w.Specs) == 0:
		return "No model is fitted: only dependence and shifts are followed."
	}
	_, isPair := w.Pair(r.Name)
	if words := cmp.Or(healthWords[health], describeRisk(g.estimate, w.Transform == rolling.LogReturn)); words != "" {
		return words
	}
	if halfLife, ok := g.estimate.Model("ou").Param("half_life"); ok && isPair && g.estimate.Model("ou").Status == string(model.OK) {
		return fmt.Sprintf("The spread reverts to its mean: a deviation halves in %s.", u.lasting(halfLife.Value))
	}
	spec := w.Specs[w.Lead]
	fit := g.estimate.Model(spec.Name)
	if fit == nil || fit.Status == "" {
		return fmt.Sprintf("The %s model is fitted again at the next hop.", spec.Name)
	}
	if fit.Status != string(model.OK) {
		return fmt.Sprintf("Do not rely on the %s model's numbers here: %s.", spec.Name, fit.Reason)
	}
	alpha, hasAlpha := fit.Param("alpha")
	scale, hasScale := fit.Param("scale")
	if w.Alpha < 0 || !hasAlpha || !hasScale {
		return describeParams(spec, fit, u)
	}
	subject := "The " + u.Samples
	if spec.Name != "stable" {
		subject = fmt.Sprintf("The shocks that drive the %s model", spec.Name)
	}
	return describeTails(p, subject, alpha, scale.Value)
}

var healthWords = map[string]string{
	alerts.Learning: "Learning what healthy looks like: no warning can come yet.",
	alerts.Healthy:  "Healthy: it keeps to the baseline that it learnt.",
	alerts.Warning:  "It has left the baseline that it learnt.",
	alerts.Critical: "It has gone far from the baseline that it learnt.",
	alerts.Stopped:  "Stopped: nothing is learnt or judged until it runs.",
}

// describeRisk returns "" if there is no forecast.
func describeRisk(e *engine.Estimate, logReturns bool) string {
	fit := e.Model("risk")
	fall, ok := fit.Param("var99")
	if !ok {
		return ""
	}
	rise, _ := fit.Param("up99")
	breaches, _ := fit.Param("breach99")
	size := func(move float64) string {
		if logReturns {
			return fmt.Sprintf("%.3g%%", 100*math.Abs(math.Expm1(move)))
		}
		return fmt.Sprintf("%.3g", math.Abs(move))
	}
	return fmt.Sprintf("The next return has 1 chance in 100 of falling by over %s, and as much of rising by over %s. "+
		"Lately %.1f%% of returns have fallen past their forecast.", size(-fall.Value), size(rise.Value), 100*breaches.Value)
}

func describeTails(p *message.Printer, subject string, alpha engine.Param, scale float64) string {
	// Four standard deviations of the Gaussian with the same scale, whose variance is 2.
	const far = 4 * math.Sqrt2
	if alpha.Value >= 1.99 || alpha.Hi >= 1.999 {
		return fmt.Sprintf("%s show no clear sign of heavy tails: their tail index is %.2f, and a Gaussian's is 2.", subject, alpha.Value)
	}
	weight := "heavy"
	if alpha.Value < 1.4 {
		weight = "very heavy"
	} else if alpha.Value > 1.8 {
		weight = "slightly heavy"
	}
	var law stable.Distribution
	law.Set(alpha.Value, 0)
	_, chance := law.Tails(far)
	oneIn := func(chance float64) int { // to two digits
		unit := math.Pow(10, max(math.Floor(-math.Log10(chance))-1, 0))
		return int(math.Round(1/chance/unit) * unit)
	}
	return p.Sprintf("%s have %s tails: by the fit, 1 in %d lands over %s from the centre, "+
		"against 1 in %d for a Gaussian of that scale.",
		subject, weight, oneIn(2*chance), fmt.Sprintf("%.2g", far*scale), oneIn(math.Erfc(far/2)))
}

// describeParams serves a model that has no tail index.
func describeParams(spec *model.Spec, fit *engine.ModelFit, u Units) string {
	var parts []string
	for _, param := range spec.Params {
		if p, ok := fit.Param(param.Name); ok && len(parts) < 2 {
			meaning, _, _ := strings.Cut(param.Doc, ":")
			amount := strings.TrimSpace(fmt.Sprintf("%.3g %s", p.Value, u.Of(param.Unit)))
			parts = append(parts, fmt.Sprintf("%s (%s) at %s", param.Name, meaning, amount))
		}
	}
	if len(parts) == 0 {
		return fmt.Sprintf("The %s model could estimate no parameter.", spec.Name)
	}
	return fmt.Sprintf("The %s model puts %s.", spec.Name, strings.Join(parts, ", and "))
}
