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

	// An incident that has been critical for latchAfter stays until the machine is learnt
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

// stretch is some looks, from a first.
type stretch struct {
	Began rule.Position `cbor:"Began"`
	Looks int           `cbor:"Looks"`
}

// spell is a time away from the baseline. It counts only the looks that were away.
type spell struct {
	stretch
	Calm    int  `cbor:"Calm"`    // looks in a row since then
	Lasting bool `cbor:"Lasting"` // it is no passing disturbance
	Latched bool `cbor:"Latched"`
	// Worse is the looks in a row that would page again, and Critical those away since
	// the incident became that.
	Worse    stretch `cbor:"Worse,omitzero"`
	Critical stretch `cbor:"Critical,omitzero"`
}

// add counts a look. A new stretch begins with the looks that made its first median.
func (s *stretch) add(looks []look) {
	if s.Looks == 0 {
		s.Began, s.Looks = looks[0].At, len(looks)-1
	}
	s.Looks++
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
		t.Spell.Worse = stretch{}
		return
	}
	pages, sure := t.hasPersisted(series, t.Spell.stretch, sparse, moves)
	t.Spell.Lasting = t.Spell.Lasting || sure && !alone
	switch {
	case !pages:
	case t.Open == nil && !told && t.hasStarted(at.reference, l, sparse):
		t.start(series, at.reference, l)
	case t.Open == nil:
		t.report(series, t.draft(series, moves, at, sure && !alone))
	default:
		t.update(series, moves, at, sparse, n)
	}
}

// update brings the open incident up to date. What would page again must last by itself,
// or a truck would make a worn machine critical.
func (t *driftTracker) update(series *rule.Series, moves []move, at state, sparse bool, n int) {
	s, next := &t.Spell, t.draft(series, moves, at, true)
	if t.Open.Size == 0 || !t.IsWorse(t.check.paging(), &next.alert, next.joined) { // 0 is from an earlier release
		s.Worse = stretch{}
	} else {
		s.Worse.add(latest(t.Recent, n/2+1))
		if _, sure := t.hasPersisted(series, s.Worse, sparse, moves); !sure {
			return
		}
		s.Worse = stretch{}
	}
	if t.report(series, next); t.Open.Severity == rule.Critical {
		s.Critical.add(latest(t.Recent, 1))
		s.Latched = s.Latched || s.Critical.Looks >= confirmLooks && hasLasted(series, s.Critical.Began, latchAfter)
	}
}

// followSpell takes the worst excess in n looks, and reports whether it is past its margin.
func (t *driftTracker) followSpell(series *rule.Series, excess float64, n int) (away bool) {
	s := &t.Spell
	switch {
	case excess >= 1 && (s.Looks == 0 || s.Calm >= n && !s.Lasting):
		looks := latest(t.Recent, n)
		first := max(slices.IndexFunc(looks, func(l look) bool { return l.worst() >= 1 }), 0)
		*s = spell{stretch: stretch{looks[first].At, countOf(looks, func(l *look) bool { return l.worst() >= 1 })}}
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

// hasPersisted reports whether some moves have lasted long enough for a warning, and for more.
func (t *driftTracker) hasPersisted(series *rule.Series, s stretch, sparse bool, moves []move) (pages, sure bool) {
	lasts := t.check.lasts
	knocking := slices.ContainsFunc(moves, func(m move) bool { return m.sign.kind == knocks && m.excess >= 1 })
	knockIsNews := !slices.Contains(t.Signs, string(knocks)) || time.Duration(s.Began.Time-t.Spell.Began.Time) < passing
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
	case knocking && knockIsNews:
		return true, hasLasted(series, s.Began, passing)
	}
	return hasLasted(series, s.Began, passing), hasLasted(series, s.Began, longPassing)
}

func (d *drift) paging() rule.Paging {
	return rule.Paging{Key: d.Key(), CriticalGrowth: criticalGrowth}
}

// page is an alert, with the kinds of sign that it tells of, and those that are well past their margins.
type page struct {
	alert        rule.Alert
	told, joined []string
}

// draft returns the page for some moves. Only what is sure can be critical.
func (t *driftTracker) draft(series *rule.Series, moves []move, at state, sure bool) (p page) {
	moves = slices.DeleteFunc(slices.Clone(moves), func(m move) bool { return m.excess < nearly })
	label := t.check.Label
	for _, m := range moves {
		if p.told = append(p.told, string(m.sign.kind)); m.excess >= joining {
			p.joined = append(p.joined, string(m.sign.kind))
		}
		if m.gross && sure {
			label.Severity = rule.Higher(t.check.Severity)
		}
	}
	p.alert = t.alert(series, label, moves, at)
	return p
}

func (t *driftTracker) report(series *rule.Series, p page) {
	if series.Report(&t.Incident, t.check.paging(), p.alert, p.joined...) {
		t.Signs = slices.Compact(slices.Sorted(slices.Values(append(t.Signs, p.told...))))
	}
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
