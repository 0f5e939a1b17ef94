package view

import (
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
)

// sentence says in plain words what matters most of a series, and adds its models' remarks.
func sentence(s history.Summary, now *Present, u Units) string {
	words := trouble(s)
	// A forecast holds in trouble too. Any other sentence may say that all is well.
	if words == "" || s.Health == "" && s.Watch.Forecasts {
		words = strings.TrimSpace(words + " " + headline(s.Record, s.Health, now, u))
	}
	for _, spec := range s.Watch.Specs {
		if spec.Page.Remark != nil {
			words = strings.TrimSpace(words + " " + spec.Page.Remark(resultOf(now.estimate, spec), u.wording()))
		}
	}
	return words
}

// trouble says what is wrong with a series, or "".
func trouble(s history.Summary) string {
	switch {
	case s.Firing > 0 && s.Health == alerts.Critical:
		return "Its state is critical, for the reason below."
	case s.Firing == 1:
		return "An incident is open, for the reason below."
	case s.Firing > 1:
		return fmt.Sprintf("%d incidents are open.", s.Firing)
	case s.Health == alerts.Warning:
		return "Its sensor has gone silent, so its health is not known."
	case s.Cause != nil:
		return "It has lately raised an alert."
	}
	return ""
}

// headline gives a series' health, a heading model's sentence, or else what the lead model found.
func headline(r *history.Record, health string, now *Present, u Units) string {
	w := r.Watch
	p := message.NewPrinter(language.English)
	switch {
	case now.estimate == nil && now.have < now.need:
		return p.Sprintf("Warming up: the window has %d of the %d %s that the first estimate needs.", now.have, now.need, u.Samples)
	case now.estimate == nil:
		return p.Sprintf("Warming up: the window has %d %s, and the first estimate comes at the next hop.", now.have, u.Samples)
	case len(w.Specs) == 0:
		return "No model is fitted: only dependence and shifts are followed."
	}
	if isOnlyLeg(r) {
		return "This is a leg of a pair. The pair's spread has a page of its own."
	}
	words := healthWords[health]
	for _, spec := range headingModels(r) {
		if words == "" && spec.Page.Sentence != nil {
			words = spec.Page.Sentence(resultOf(now.estimate, spec), u.wording())
		}
	}
	if words != "" {
		return words
	}
	spec := w.Specs[now.lead]
	fit := now.estimate.Model(spec.Name)
	if fit == nil || fit.Status == "" {
		return fmt.Sprintf("The %s model is fitted again at the next hop.", spec.Name)
	}
	if fit.Status != string(model.OK) {
		return fmt.Sprintf("Do not rely on the %s model's numbers here: %s.", spec.Name, fit.Reason)
	}
	alpha, hasAlpha := fit.Param("alpha")
	scale, hasScale := fit.Param("scale")
	if !hasAlpha || !hasScale {
		return describeParams(spec, fit, u)
	}
	subject := "The " + u.Samples
	if !spec.Law {
		subject = fmt.Sprintf("The shocks that drive the %s model", spec.Name)
	}
	return describeTails(p, subject, alpha, scale.Value)
}

var healthWords = map[string]string{
	alerts.Learning: "Learning what healthy looks like: only a clear fault can warn yet.",
	alerts.Healthy:  "Healthy: it keeps to the baseline that it learnt.",
	alerts.Critical: "Its state is critical, for the reason below.",
	alerts.Stopped:  "Stopped: nothing is learnt or judged until it runs.",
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
