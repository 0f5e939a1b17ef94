package prices

import "time"

// This file has the tuned constants of the rules for prices. docs/accuracy.md has what
// they score, and `go run ./internal/dev/study markets` measures it again.

// shock: the runs that are scored.
var runLengths = [...]int{1, 3, 10, longestRun}

const longestRun = 30

// scoring is how shock weighs runs, and adjusts a return's usual size to make its scale.
type scoring struct {
	runWeights [len(runLengths)]float64
	// seasonShare is the part of the season that counts: a large move matters a
	// little more at a busy hour than its ratio to that hour says.
	seasonShare float64
	// longShare is the part that the long level plays, so that a crisis does not
	// become the usual within days.
	longShare float64
}

var (
	// A sum has lighter tails than one return, so the same score is rarer. Over the
	// longest run, clusters of volatility take some of that back.
	wholeMoves = scoring{runWeights: [...]float64{1, 1.4, 1.9, 1.6}, seasonShare: 0.85, longShare: 0.3}
	// A member of a market drifts from the rest far more often than it jumps, so its longer
	// runs count for less. Its own trouble also keeps to no hour.
	ownMoves = scoring{runWeights: [...]float64{1.03, 0.8, 1, 1}, seasonShare: 0.5, longShare: 0.2}
)

const (
	// gapWeight is about a long run's weight: the move over a night is a sum too.
	gapWeight = 2
	// ownCeiling bounds how far the default budget raises a member's threshold, so that an
	// own move of 15 usual sizes pages however lively that member has been.
	ownCeiling = 0.3
	// The members' own moves may be this many times their usual size by chance. Beyond that,
	// each is measured against the rest.
	ordinaryWildness = 1.1
)

// shock: its threshold.
const (
	// shockEvery is the default budget, in samples: about 3 episodes in 10,000.
	shockEvery = 3600
	// shockFloor is the least score that pages. Gaussian returns never reach it.
	shockFloor = 10
	// The threshold starts at a typical market's height. Its steps are large at first,
	// to find this market's height in a few pages, and half that after youngSamples.
	shockStart, shockStep, youngStep, youngSamples = 0.4, 0.06, 0.33, 10_000
	// A market whose recent level is crisisLevel times its long one is in a crisis. The
	// budget then neither raises the threshold, nor holds it above where it started.
	crisisLevel = 2.0
	// shockWarmUp is the number of returns before "usual" means anything.
	shockWarmUp = 100
)

// Episodes, of shock and drawdown.
const (
	// An episode of shock lasts episodeBars after its latest page. On coarse bars it lasts
	// episodeTime, and at least minEpisodeBars.
	episodeBars, minEpisodeBars, episodeTime = 60, 5, 6 * time.Hour
	// An episode is also over once this share of its move has been taken back. If the next
	// bar does that, it was a bad print.
	undone = 0.8
	// A move must double to page again, and then grow by half. A collapse pages at each
	// stage, and a slide of 30% about five times.
	growth, criticalGrowth = 2, 1.5
	// A shock or a drawdown of so many times its threshold is critical at once.
	criticalShock, criticalDrawdown = 5, 2
)

// drawdown.
const (
	defaultWithin = 24 * time.Hour
	// A fall over a whole period pages at farSizes standard deviations of an ordinary one.
	// A quicker fall needs less, by the fourth root of its share of the period, down to minShare.
	farSizes, minShare = 4.1, 0.25
	// That deviation is the median of recentPeriods, so a crisis must last half as many to
	// move it. A lull does not take it below the median of sizeMemory. Until there are
	// minPeriods, the size of the bars stands in.
	recentPeriods, sizeMemory, minPeriods = 60, 250, 3
	// A period's size is from the returns of its parts: hours, which the bounce between bid
	// and ask does not reach.
	partsPerPeriod = 24
)

// scale_shift, with param = "risk.volatility".
const (
	// returnScaleEvery is the default budget, in samples: 2.5 alerts in 10,000.
	returnScaleEvery = 4000
	// A size is evidence of a rise by what it has over riseDrift, which lies between
	// no change and a tripling, and of a fall by what it lacks of fallDrift.
	riseDrift, fallDrift = 1.9, 0.5
	// maxEvidenceSize keeps one jump, which is a shock's business, from passing for a rise.
	maxEvidenceSize = 5.3
	// The least evidence for an alert. A fall is less urgent, and must last longer.
	riseFloor, fallFloor = 13, 120
	// The threshold starts at a typical market's height, and takes large steps, as
	// evidence grows with the length of a change and so varies widely.
	scaleStart, scaleStep = 1.25, 0.5
	// A rise that began with a shock, or within shockLead samples after one, is no
	// news unless it has afterShock times the evidence.
	afterShock, shockLead = 6, 10
	// referenceMemory is in samples. After an alert the reference has the weight of
	// at least settleWeight.
	referenceMemory, settleWeight = 170, 50
	// scaleWarmUp is the number of samples before the reference is tested against.
	scaleWarmUp = 200
	// maxReferenceSize, in scales, keeps a bad print out of the reference.
	maxReferenceSize = 15
)

// tail_shift, with param = "risk.alpha".
const (
	// tailChange is the change of index that the sums are quickest to find, and
	// minTailChange the least that is worth an alert.
	tailChange, minTailChange = 0.3, 0.15
	// The index is tested once it has tailWarmUp samples. A market's bar holds many, so it
	// needs fewer bars, and shows a change in fewer.
	tailWarmUp, pooledWarmUp, minPooledRun = 1000, 300, 24
	// maxPooledPull keeps one wild bar of a market from passing for a change.
	maxPooledPull = 1.5
	// minTailRun is the fewest samples that show a change of tails, and not one burst.
	minTailRun = 100
	// tailStep is the threshold's step.
	tailStep = 0.1
	// Tails are not called lighter while volatility is over maxCalm times its long
	// level: the scale has then caught up with a crisis, which is no good news.
	maxCalm = 1.2
	// minPullSpread holds near α = 2, where the fitted law's own spread tends to 0.
	minPullSpread = 1.2
	// maxPull is several spreads, and bounds the pull where the slopes are steep.
	maxPull = 12
	// referenceEvery is the number of samples between updates of what the index comes to.
	referenceEvery = 64
)
