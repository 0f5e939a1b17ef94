package machines

import (
	"fmt"
	"math"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// A baseline shows only what has changed. This file has the part of the drift rule that
// says so if a machine was unhealthy from the start.

const (
	// A sound bearing can have a faint knock. From suspectDepth on, the impacts rule their band.
	suspectDepth = 0.35
	// Tails are heavy below suspectAlpha, which a bearing in the middle of its wear
	// reaches, if the kurtosis agrees.
	suspectAlpha, suspectKurtosis = 1.7, 4
	// A knock at one rate is sure after steadyLooks.
	steadyLooks = 3
	// A machine is repaired once its flaws have been gone for repairLooks.
	repairLooks = 20
)

type suspect struct{ *drift }

func (s suspect) Key() string              { return s.key + " suspect" }
func (s suspect) Rules() []string          { return nil }
func (s suspect) NewTracker() rule.Tracker { return &suspectTracker{check: s} }

type suspectTracker struct {
	rule.Base
	check suspect
	rule.Incident

	Cause string `cbor:"Cause,omitempty"`
}

func isSuspect(series *rule.Series) bool {
	t := rule.Find[*suspectTracker](series)
	return t != nil && t.Open != nil
}

// flaw is something that no healthy machine has.
type flaw struct {
	kind         kind
	param, words string
	value, limit float64
	unit         string
}

// size is how many times its limit the flaw is.
func (f flaw) size() float64 {
	if f.param == alphaParam {
		return (2 - f.value) / (2 - f.limit)
	}
	return f.value / f.limit
}

// flawsOf returns what is wrong with most of some looks. strictness scales the limits'
// distance from health.
func (d *drift) flawsOf(looks []look, sparse bool, strictness float64) (flaws []flaw) {
	median := func(param string) float64 { return medianOf(looks, func(l *look) float64 { return d.value(l, param) }) }
	if len(looks) < steadyLooks {
		return nil
	}
	if depth := medianOf(looks, func(l *look) float64 { return l.Depth }); depth >= strictness*suspectDepth && steadyKnock(looks) != nil {
		words := "it has a strong knock (strength " + rule.Figure(median(knockParam)) + ")"
		flaws = append(flaws, flaw{kind: knocks, param: knockDepth, words: words, value: depth, limit: suspectDepth})
	}
	if len(looks) < confirmLooks && !sparse {
		return flaws
	}
	if alpha := median(alphaParam); 2-alpha >= strictness*(2-suspectAlpha) && !(median(kurtosisParam) < suspectKurtosis) {
		words := "its tails are heavy (tail index " + rule.Figure(alpha) + ")"
		flaws = append(flaws, flaw{kind: impacts, param: alphaParam, words: words, value: alpha, limit: suspectAlpha})
	}
	if velocity := median(velocityParam); d.class != nil && velocity > math.Sqrt(strictness)*d.class.Begins(fault.ZoneC) {
		words := fmt.Sprintf("its velocity is in zone %s (%s mm/s)", fault.ZoneName(d.class.Zone(velocity)), rule.Figure(velocity))
		flaws = append(flaws, flaw{kind: motion, param: velocityParam, words: words, value: velocity, limit: d.class.Begins(fault.ZoneC), unit: "mm/s"})
	}
	return flaws
}

func (t *suspectTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	machine := machineOf(series)
	l := machine.justSeen(series)
	if l == nil || l.Misread != "" {
		return
	}
	sparse, looks := isSparse(series, machine.Recent), machine.Recent
	if sparse {
		looks = latest(looks, 2*sparseLooks-1)
	}
	if t.Open != nil {
		t.followRepair(series, machine, looks, sparse)
		return
	}
	// What comes later, or differs from the baseline, is for the drift rule's own incident.
	// So is a slow rise, which is not from the start.
	b := machine.Baselines[machine.Current]
	if machine.Open != nil || l.worst() >= calmShare || b.frozen() && len(b.Looks) == 0 {
		t.Streak = 0
		return
	}
	flaws := t.check.flawsOf(looks, sparse, 1)
	if len(flaws) == 0 || len(t.check.flawsOf(b.Looks, sparse, 1)) == 0 {
		t.Streak = 0
		return
	}
	t.Count(true, b.Looks[0].At)
	if flaws[0].kind == knocks || hasLasted(series, t.Since, passing) {
		t.report(series, flaws, looks, lookup)
	}
}

func (t *suspectTracker) report(series *rule.Series, flaws []flaw, looks []look, lookup rule.Lookup) {
	d, first := t.check.drift, flaws[0]
	a := series.NewAlert(d.Label)
	a.ChangeSeq, a.ChangeTime = t.Since.Seq, series.TimeOf(t.Since)
	a.Param, a.Value, a.Threshold, a.Unit = first.param, rule.Number(first.value), rule.Number(first.limit), first.unit
	t.Cause = defectOf(looks)
	var words []string
	for _, f := range flaws {
		words, a.Size = append(words, f.words), max(a.Size, f.size())
		if a.Add(f.param, f.value, f.unit); f.kind != motion {
			continue
		}
		if d.class.Zone(f.value) == fault.ZoneD {
			a.Severity = rule.Higher(a.Severity)
		}
		for _, pattern := range []string{fault.Imbalance, fault.Misalignment, fault.Looseness} {
			if _, _, named := lookup("fault=" + pattern); named && t.Cause == "" {
				t.Cause = pattern
			}
		}
	}
	head := fmt.Sprintf("%s: its baseline is suspect: from the start, at %s, %s", series.Name, rule.Onset(a), strings.Join(words, ", and "))
	a.Message = strings.Join(append([]string{head}, diagnosis(series, &a, looks, t.Cause)...), "; ")
	series.Report(&t.Incident, rule.Paging{Key: t.check.Key()}, a)
}

// followRepair resolves the incident once the flaws have clearly gone, and has the
// machine learnt again, as its baseline is of the damaged one.
func (t *suspectTracker) followRepair(series *rule.Series, machine *driftTracker, looks []look, sparse bool) {
	const clearly = 0.7
	if len(looks) < confirmLooks && !sparse {
		return
	}
	flawed := machine.Open != nil || len(t.check.flawsOf(looks, sparse, clearly)) > 0
	if !t.Count(flawed, series.Last) || !sparse && t.Streak < repairLooks || t.Streak < sparseLooks {
		return
	}
	series.Resolve(&t.Incident, closing(series, &t.Incident, "no longer has what made its baseline suspect"))
	machine.note(series, "seems to have been repaired")
	machine.forget(series)
}

// Relearn implements [rule.Learner].
func (t *suspectTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Resolve(&t.Incident, closing(series, &t.Incident, "is learning its baseline again, on request"))
	}
	t.Streak = 0
}

// Advice implements [rule.Adviser].
func (t *suspectTracker) Advice() rule.Advice {
	if t.Open == nil {
		return rule.Advice{}
	}
	return rule.Advice{Fault: t.Cause}
}
