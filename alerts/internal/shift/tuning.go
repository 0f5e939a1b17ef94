package shift

// This file has the detector's tuned constants, in the order in which a block meets them.
// doc.go says how they are scored.

// Constant blocks.
const (
	// A series is stuck after minFlatRun constant blocks, and flatRunRatio times
	// its longest run so far. A feed that often rests is thus not stuck each time.
	minFlatRun   = 8
	flatRunRatio = 2
	// minVaryingRun is the blocks that end it: more than a twitch, and enough
	// for a scale.
	minVaryingRun = 4
)

// Rounded values.
const (
	// stepVotes is the blocks whose median gives the step. It ignores two odd
	// blocks, and follows a change of unit in three.
	stepVotes = 5
	// tiesPerNeighbour makes the step the distance to the kth nearest other value,
	// with one k for so many ties. The next ticks hold more values than that, and
	// strays between the ticks fewer.
	tiesPerNeighbour = 3

	// Knuth's 64-bit congruential generator, from MMIX.
	randomMultiplier = 6364136223846793005
	randomIncrement  = 1442695040888963407
)

// The centre.
const (
	// centreMemory, in blocks, makes the centre's error small beside a block's own.
	centreMemory = 32
	// centreFreshWeight is the weight of a centre that has just been set. It is
	// less than the kept blocks, of which some may precede the step.
	centreFreshWeight = keptLen / 2

	// The level has stepped if it is further from the centre than so many spreads
	// of the samples plus so many of the blocks' medians. On independent data that
	// is about six standard errors; the second term allows for a series that wanders.
	stepSampleSpreads = 0.6
	stepMedianSpreads = 2
)

// The filter.
const (
	// order is the number of lags: two for each of two resonances. Loops over
	// the lags are written out for speed, here and in [blockFLOC].
	order = 4
	// terms is the number of regressors: the lags, and the slow centre.
	terms = order + 1

	// maxUnitRise is the most by which a block's spread may exceed its unit, so
	// that one after a nearly constant block does not swamp the filter's sums.
	maxUnitRise = 1e3
	// noiseFloor, in spreads, keeps the rounding errors of a perfectly
	// predictable series from being taken for its noise.
	noiseFloor = 1e-5
)

// Fits of the filter.
const (
	// filterMemory, in blocks, is several times the longest horizon, so that the
	// filter does not learn a change before the memory test has seen it.
	filterMemory = 200

	// ψ(e) = z/√(1 + z²), where z is e over psiReach spreads. Two spreads of normal
	// noise are 1.35 standard deviations, the usual corner of Huber's ψ.
	psiReach = 2
	// noiselessDamping widens ψ for a block whose residuals are only rounding
	// errors, so that it counts for little.
	noiselessDamping = 100

	// Regressors of length L, in units, are divided by shrinkBase + L + L²/shrinkFar.
	// Ordinary ones thus count about in proportion, large ones alike, and those
	// far beyond shrinkFar, such as a stray value, less and less.
	shrinkBase = 2
	shrinkFar  = 16

	// A fresh fit starts from zero, where Newton's step can overshoot. It takes
	// safe steps first, and Newton's last, which leave the true derivative in Slope.
	safeRounds   = 8
	newtonRounds = 2
)

// FLOC.
const (
	// maxBlockFLOC caps a block's sums at several times those of an ordinary
	// block, whose terms are each of order 1.
	maxBlockFLOC = 8 * blockLen
	// minFLOCChange is the least change that is worth an alert. Near 1, where
	// there is less room, half the distance to 1 is enough.
	minFLOCChange = 0.04
	// laterLagRatio is how many times more a later lag must move to be named in
	// place of an earlier one, which is easier to interpret.
	laterLagRatio = 2
)

// The test of memory.
const (
	// memoryHold is how many blocks in a row must show a change. A step in the
	// level disturbs fewer.
	memoryHold = 4

	// maxScoreLength keeps any one block from weighing much. Four standard normal
	// numbers are longer about once in 2,000 blocks.
	maxScoreLength = 4.5

	// maxLongestExcess caps the excess at the longest horizon, so that a
	// correlation of about 0.35 counts there however restless the series is.
	// Otherwise a filter that is plain wrong would be learnt as the series' nature,
	// and never be fitted again.
	maxLongestExcess = 3

	// firstLagHeadStart gives a χ² of one degree of freedom about the tail of one
	// of four, near the usual bounds.
	firstLagHeadStart = 7.5
)

// A filter is left out while its strength is below weakFilter, which is one
// coefficient of 0.1, plus chanceMargin times what chance gives: order/samples.
const (
	weakFilter   = 0.01
	chanceMargin = 3
)

// A scan holds the mean of the latest blocks against the regime before them,
// over several horizons at once.
const (
	horizonCount = 7
	scanLen      = 32 // blocks in the longest horizon
	// minReference is the fewest blocks that make a regime to compare with.
	minReference = 8
)

// The test of scale.
const (
	// spreadPerScale is a stable law's spread over its scale: 0.954 at α = 2,
	// 0.969 at 1.5 and 1 at 1.
	spreadPerScale = 0.965

	// medianErrorGain is what the error of a block's median, 0.37 spreads, adds
	// to its overall spread: √(1 + 0.37²).
	medianErrorGain = 1.07

	// agreeingShare is how much of the residuals' step the samples must show, for
	// the step to be given as theirs. A change of memory moves only the residuals.
	agreeingShare = 0.6

	// A series' gain is its overall spread over that of its residuals. Above
	// maxSampleGain it wanders so far that its own scale means little. Above
	// minNoiseGain it is plausible that the noise changed, and the samples hardly did.
	maxSampleGain = 10
	minNoiseGain  = 2

	// clearRatio is a change of the overall spread that counts without the
	// residuals' support.
	clearRatio = 2
	// samplesMargin raises the bound for the samples, whose log spread is far
	// from normal when they are correlated.
	samplesMargin = 2
)

// The variance of a block's log spread.
const (
	priorVariance = 0.068 // that of independent samples at α = 1.5
	priorBlocks   = 30    // the prior's weight: fewer blocks give a poor variance
	minVariance   = 0.03  // a tone's spread hardly varies, and any ripple would count
	jitterMemory  = 800   // blocks; long, as the variance outlasts changes of scale
	maxJitter     = 4     // of one block, so that a run of wild ones raises it only so far
)

// What counts as a step.
const (
	// scaleHold is how many blocks in a row must show a step. One shock can
	// straddle two.
	scaleHold = 3
	// heldShare is how much of the step each of them must show: somewhat under
	// half, for their own noise.
	heldShare = 0.4

	// A burst that is over must not lend its size to a later, slight excursion.
	// So no block counts as further from the mean than clipOverLatest times the
	// nearest of the latest, or than clipErrors standard deviations if that is more.
	clipOverLatest = 1.5
	clipErrors     = 2.5

	// obviousErrors is the standard errors that [obviousSteps] count as, at least:
	// about the default bound.
	obviousErrors = 4

	// movingErrors is the standard errors that hint at a step. Chance passes it
	// in about one block in 100, which costs the tail test little.
	movingErrors = 2.7
	// maxSteadyExcess is the most excess of a scale that is taken as known.
	// Volatility that clusters soon passes it.
	maxSteadyExcess = 2
)

// The test of tails.
const (
	// tailRecentLen is the tail blocks kept, to date a change. Their 1,400 samples
	// are over twice the median delay for α from 1.7 to 1.5.
	tailRecentLen = 56
	// tailMemory, in blocks, lets a regime's α follow a slow drift, while it still
	// rests on 30,000 samples.
	tailMemory = 1200

	// The bound on the odds is adjusted so that false alarms keep their rate.
	longBoundDivisor = 4   // long tail blocks overshoot it further
	coarseMargin     = 1.6 // dithered values follow no stable law exactly
	// While α is uncertain, false alarms are rarer at a given bound. It starts at
	// youngShare, and is whole from matureAge on.
	youngShare = 0.5
	matureAge  = 400

	// alarmWeight is what the blocks that raised an alarm count for in the new
	// regime. They were extreme enough to raise it, so they exaggerate the change.
	alarmWeight = 0.5
	// minAlphaChange is the least that is worth an alert. Just below 2, a smaller
	// change can be certain.
	minAlphaChange = 0.08
	// minTailBlocks is the fewest on either side of a change: one alone may
	// hold an outlier.
	minTailBlocks = 2
)

// The tails of a block.
const (
	// longBlocks is the blocks in a long tail block: 200 samples, for a shock to
	// ring out in.
	longBlocks = 8
	// movedLevel is how far from zero a block's median must be, in spreads, to be
	// the better centre: over three of its standard errors of 0.37.
	movedLevel = 1.2
	// straySize is the residual, in spreads, that may be a stray value rather
	// than a shock that the series follows. No normal noise comes near it.
	straySize = 16
)

// The odds of a change of tails.
const (
	// One tail block's log-likelihood ratio stays outlierMargin below the log of
	// the bound, so that a lone outlier is no shift. It may always reach
	// minBlockEvidence, or a low bound would let no block count.
	outlierMargin    = 3
	minBlockEvidence = 1.5

	// negligibleLogPosterior, from the peak, is four standard deviations out.
	negligibleLogPosterior = -8
	// negligibleOdds are dropped, which spares most cells an exponential.
	negligibleOdds = 1e-6

	// These keep the odds within a float32.
	maxLogRatio = 30
	maxOdds     = 1e30

	// minJump, in cells, drops a jump that the end of the grid has cut so short
	// that it could hardly be told from no change.
	minJump = 8
)

// Excess variation of the tails.
const (
	tailHorizonCount   = 4
	longestTailHorizon = 24

	// scoreReach is the cells on either side over which a slope is taken: the
	// size of the least change that the test looks for.
	scoreReach = minJump
	// usualScoreVariance is above 1, as a known scale makes a sample tell more
	// than the cells assume.
	usualScoreVariance = 1.1
	// scoreDOF is below 1, as the scores are skewed, and their squares vary twice
	// as much as normal ones.
	scoreDOF = 0.5
)

// Excess variation.
const (
	// maxSquare is the most that a squared statistic counts as, in variances:
	// three standard deviations. One freak must not deafen a test.
	maxSquare = 9
	// excessMemory, in blocks, gives even the longest horizon 25 periods.
	excessMemory = 800
	// priorPeriods is the prior's weight: small, so that data soon takes over.
	priorPeriods = 2

	// periodVariance is the variance of a period's mean, times the degrees of
	// freedom. One value would have 2, and a period averages values that overlap.
	periodVariance = 1.5
	// An excess within chanceErrors standard errors of 1 is put down to chance.
	// Beyond that the factor rises catchUp times as fast, to make up the discount.
	chanceErrors = 1.5
	catchUp      = 3

	// horizonGrowth is about the ratio of one horizon to the last, which is how
	// the excess grows under variation that is slower than both.
	horizonGrowth = 1.4
)

// Caution after a short regime.
const (
	// settledAge is the shortest regime that is more than a swing. Its 1,500
	// samples outlast a day of one-minute bars, so a daily cycle counts as swings.
	settledAge = 60

	// Each swing raises a bound by raisePerSwing, and maxSwings keeps it under
	// twice its size, so that a large change is still found.
	raisePerSwing = 0.3
	maxSwings     = 3
	// negligibleSwings are dropped, rather than left to fade for ever.
	negligibleSwings = 0.01

	// maxCautionMemory, in blocks, is the memory at the default false-alarm rate.
	// Asking for rarer alarms does not make a swing tell of the series for longer.
	maxCautionMemory = 2000
)

// The detector.
const (
	// keptLen is the blocks whose samples are kept. Their 200 samples are enough
	// to fit the filter afresh.
	keptLen = 8
	// startsLen is the blocks whose places are kept: the age of the oldest change
	// that any test can date.
	startsLen = tailRecentLen

	// A series begins to ring when its filter's [filter.strength] passes
	// ringingAbove, and stops below ringingBelow. The band is wide, as ringing
	// changes the length of a tail block, and with it the apparent α of real data.
	ringingAbove = 0.5
	ringingBelow = 0.1
	// ringingMargin raises the bounds for a ringing series. A short filter only
	// approximates one, so its statistics have heavier tails.
	ringingMargin = 1.5

	// misfitShare is the share of the memory test's bound from which the filter
	// is in doubt. It is below 1, as the scale test reacts sooner to the same change.
	misfitShare = 0.6

	// coarseStep is the rounding step, in spreads, from which the dither shapes
	// the law of a block.
	coarseStep = 0.5
)
