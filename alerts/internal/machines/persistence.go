package machines

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// This file decides when signs have lasted long enough to page, and been gone long
// enough to resolve. It goes by looks and by time, since looks may be a second or a
// day apart.

const (
	// A sign is the median of recentLooks. A window that spans a start or a stop spoils
	// at most 4 of them. It pages once it has been away for confirmLooks.
	recentLooks, confirmLooks = 9, 7
	// Looks that are sparseAfter apart share no passing disturbance. A sign is then the
	// median of sparseLooks, and a gross one counts by itself.
	sparseAfter, sparseLooks = time.Minute, 3

	// A truck or a hammer has passed within passing, and a train within longPassing.
	// Neither has a steady knock, which therefore need not wait as long.
	passing, longPassing = 15 * time.Second, time.Minute

	// A critical incident that has lasted for latchAfter stays until the machine is learnt
	// again, as wear does not heal.
	latchAfter = 10 * time.Minute
	// Any other resolves once its signs have been within calmShare of their margins for
	// healFactor times as long as they were away, up to healLooks. A lasting one takes
	// twice as long each time, as the signs of wear come and go.
	calmShare, healFactor, healLooks = 0.5, 6, 200

	// A page also tells of the signs that are nearly past their margins, and one that joins
	// later must be well past its own. So signs that rise together make one page.
	nearly, joining = 0.85, 1.15
	// criticalGrowth leaves a machine that is failing fast a few pages, and not a dozen.
	criticalGrowth = 3
)

// spell is a time away from the baseline.
type spell struct {
	Began   rule.Position `cbor:"Began"`
	Looks   int           `cbor:"Looks"`   // that were away
	Calm    int           `cbor:"Calm"`    // looks in a row since then
	Lasting bool          `cbor:"Lasting"` // it is no passing disturbance
	Latched bool          `cbor:"Latched"`
}

// isSparse reports whether the latest looks are far apart.
func isSparse(series *rule.Series, looks []look) bool {
	looks = latest(looks, sparseLooks)
	for i := 1; i < len(looks); i++ {
		if time.Duration(looks[i].At.Time-looks[i-1].At.Time) < sparseAfter {
			return false
		}
	}
	return series.Timed && len(looks) > 1
}

// hasLasted reports whether so long has passed since a position. Without times, it has.
func hasLasted(series *rule.Series, since rule.Position, d time.Duration) bool {
	return !series.Timed || time.Duration(series.Last.Time-since.Time) >= d
}

// move is how far a sign is from its baseline, in most of the looks that are judged.
type move struct {
	sign     *sign
	from, to float64
	excess   float64 // in margins
	gross    bool
}

// movesIn returns each sign's move in a majority of n looks, of which there may be fewer so far.
func (t *driftTracker) movesIn(n int, b *baseline) []move {
	looks := latest(t.Recent, n)
	if len(looks) <= n/2 || !b.judges() {
		return nil
	}
	moves := make([]move, len(t.check.signs))
	for i := range moves {
		s, majority := &t.check.signs[i], n/2+1
		if s.erratic {
			majority = n
		}
		if len(looks) < majority {
			moves[i].sign = s
			continue
		}
		typical := nthWorst(looks, i, majority)
		moves[i] = move{
			sign: s, from: s.plain(t.check.rangeOf(b, i).Centre), to: s.plain(typical.Values[i]), excess: typical.Excess[i],
			gross: countOf(looks, func(l *look) bool { return l.Gross[i] }) >= majority,
		}
	}
	return moves
}

// nthWorst returns the look that has the nth largest excess of a sign.
func nthWorst(looks []look, sign, n int) (found *look) {
	for i := range looks {
		excess := looks[i].Excess[sign]
		reach := countOf(looks, func(l *look) bool { return l.Excess[sign] >= excess })
		if reach >= n && (found == nil || excess >= found.Excess[sign]) {
			found = &looks[i]
		}
	}
	return found
}

func worstOf(moves []move) (excess float64) {
	for _, m := range moves {
		excess = max(excess, m.excess)
	}
	return excess
}

// judged returns the number of looks that make a sign.
func (t *driftTracker) judged(sparse bool) int {
	switch lasts := t.check.lasts; {
	case lasts.count > 0 && lasts.duration == 0:
		return min(2*lasts.count-1, recentLooks)
	case sparse:
		return sparseLooks
	}
	return recentLooks
}

// judge moves the incident on. told says that it is known whether the machine runs.
func (t *driftTracker) judge(series *rule.Series, at state, told bool) {
	d, l := t.check, &t.Recent[len(t.Recent)-1]
	sparse := d.knowsMachines() && isSparse(series, t.Recent)
	n := t.judged(sparse)
	if t.Open == nil && l.worst() < 1 && t.Spell.Looks == 0 {
		return
	}
	moves, alone := t.movesIn(n, at.reference), false
	if sparse && t.Open == nil && d.lasts.count == 0 && worstOf(moves) < 1 {
		moves = slices.DeleteFunc(t.movesIn(1, at.reference), func(m move) bool { return !m.gross || m.sign.erratic })
		alone = true
	}
	if !t.followSpell(series, worstOf(moves), n) || l.worst() < 1 {
		return
	}
	knocking := slices.ContainsFunc(moves, func(m move) bool { return m.sign.kind == knocks && m.excess >= 1 })
	pages, sure := t.hasPersisted(series, sparse, knocking)
	t.Spell.Lasting = t.Spell.Lasting || sure && !alone
	switch {
	case !pages, t.Open != nil && !sure:
	case t.Open == nil && !told && t.hasStarted(at.reference, l, sparse):
		t.start(series, at.reference, l)
	default:
		t.report(series, moves, at, sure && !alone)
	}
}

// followSpell takes the worst excess in n looks, and reports whether it is past its margin.
func (t *driftTracker) followSpell(series *rule.Series, excess float64, n int) (away bool) {
	s := &t.Spell
	switch {
	case excess >= 1 && (s.Looks == 0 || s.Calm >= n && !s.Lasting):
		looks := latest(t.Recent, n)
		first := max(slices.IndexFunc(looks, func(l look) bool { return l.worst() >= 1 }), 0)
		*s = spell{Began: looks[first].At, Looks: countOf(looks, func(l *look) bool { return l.worst() >= 1 })}
	case excess >= 1:
		s.Looks, s.Calm = s.Looks+1, 0
	case t.Open == nil:
		*s = spell{}
	case excess >= calmShare:
		s.Calm = 0
	default:
		s.Calm++
		t.heal(series)
	}
	return excess >= 1
}

// hasPersisted reports whether the spell is long enough for a warning, and for more.
func (t *driftTracker) hasPersisted(series *rule.Series, sparse, knocking bool) (pages, sure bool) {
	s, lasts := &t.Spell, t.check.lasts
	switch {
	case lasts.count > 0:
		pages = s.Looks >= lasts.count && hasLasted(series, s.Began, lasts.duration)
		return pages, pages
	case sparse:
		return true, true
	case s.Looks < confirmLooks:
		return false, false
	case !t.check.knowsMachines():
		return true, true
	case knocking:
		return true, hasLasted(series, s.Began, passing)
	}
	return hasLasted(series, s.Began, passing), hasLasted(series, s.Began, longPassing)
}

// report pages, or brings the open incident up to date. Only what is sure can be critical.
func (t *driftTracker) report(series *rule.Series, moves []move, at state, sure bool) {
	moves = slices.DeleteFunc(moves, func(m move) bool { return m.excess < nearly })
	label := t.check.Label
	var told, joined []string // kinds of sign
	for _, m := range moves {
		if told = append(told, string(m.sign.kind)); m.excess >= joining {
			joined = append(joined, string(m.sign.kind))
		}
		if m.gross && sure {
			label.Severity = rule.Higher(t.check.Severity)
		}
	}
	a := t.alert(series, label, moves, at)
	if series.Report(&t.Incident, rule.Paging{Key: t.check.Key(), CriticalGrowth: criticalGrowth}, a, joined...) {
		t.Signs = slices.Compact(slices.Sorted(slices.Values(append(t.Signs, told...))))
	}
	s := &t.Spell
	s.Latched = s.Latched || t.Open.Severity == rule.Critical && s.Looks >= confirmLooks && hasLasted(series, s.Began, latchAfter)
}

// heal resolves an incident that has been calm for long enough.
func (t *driftTracker) heal(series *rule.Series) {
	s := &t.Spell
	needed := float64(min(healFactor*s.Looks, healLooks))
	if s.Lasting {
		needed = math.Ldexp(needed, t.Healed)
	}
	switch {
	case float64(s.Calm) < needed:
	case s.Latched:
		t.Signs = nil // so that whatever comes back pages
	default:
		if s.Lasting {
			t.Healed++
		}
		series.Resolve(&t.Incident, closing(series, &t.Incident, "is back at its baseline, and has stayed there"))
		t.Spell, t.Cause = spell{}, ""
	}
}
