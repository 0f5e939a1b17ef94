package screen

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// countsLooked is the most readings of one look, and countsRest the fewest between two.
	countsLooked, countsRest = 1024, 2048
	fewestCounts             = 64

	// A reading of the counts is wrong if another makes their squared steps this many times
	// smaller. Noise over the whole range gains a factor of 2 from wrapping round.
	smootherBy = 8
)

// Counts finds a converter's counts that were put together wrongly from their bytes. The
// jumps that this makes would pass for violent vibration.
type Counts struct {
	Next  int64  `cbor:"Next"`  // the index of the window at which to look again
	Fault string `cbor:"Fault"` // the message of the last look, if it found one
}

// Append looks at a window of raw readings, if that is due, and appends the finding.
func (c *Counts) Append(dst []Finding, w *rolling.Window) []Finding {
	if r := w.Range(); r.To >= c.Next && r.Len() >= fewestCounts {
		r.From = max(r.From, r.To-countsLooked)
		c.Fault, c.Next = misreadCounts(w.Values(r)), r.To+min(countsRest, 2*int64(r.Len()))
	}
	if c.Fault == "" {
		return dst
	}
	return append(dst, Finding{Code: Sensor, Message: c.Fault, Spoils: "the sensor's counts are misread"})
}

func misreadCounts(values []float64) string {
	var fault string
	if counts := wholeCounts(values); counts != nil {
		fault = cmp.Or(wrappedSign(counts), swappedBytes(counts), byteJumps(counts))
	}
	return cmp.Or(fault, scaledWrap(values))
}

// scaledWrap finds signed counts that were taken as unsigned, and then scaled and rounded
// past knowing their type: the values go from just above 0 to the top of their range and back.
func scaledWrap(values []float64) string {
	const fewestJumps, leastRange = 8, 500 // the range is in steps
	low, top := slices.Min(values), slices.Max(values)
	var jumps, highSteps int
	var small, missed float64 // sums of squares, as in byteJumps
	for i := 1; i < len(values); i++ {
		if step := math.Abs(values[i] - values[i-1]); step > top/2 {
			jumps, missed = jumps+1, missed+(top-step)*(top-step)
		} else if small += step * step; step > 0 && values[i] > top/2 {
			highSteps++
		}
	}
	usual := math.Sqrt(small / float64(len(values)-1-jumps))
	if low < 0 || jumps < fewestJumps || highSteps < fewestJumps || !(top > leastRange*usual) || math.Sqrt(missed/float64(jumps)) > 2*usual {
		return ""
	}
	return fmt.Sprintf("the values wrap round from 0 to %.4g, which is no vibration: signed counts were read as unsigned, and then scaled. "+
		"Mend the sender, or have it send the counts, and set count_type (--count-type) and gain", top)
}

// wholeCounts returns the values as whole numbers, without any gain, or nil if they are none.
func wholeCounts(values []float64) []int64 {
	gain := 1.0
	if slices.ContainsFunc(values, func(x float64) bool { return x != math.Round(x) }) {
		gain = math.Inf(1)
		for i := 1; i < len(values); i++ {
			if step := math.Abs(values[i] - values[i-1]); step > 0 {
				gain = min(gain, step)
			}
		}
		if size := max(slices.Max(values), -slices.Min(values)); size >= gain { // it has more of the gain's digits
			gain = size / math.Round(size/gain)
		}
	}
	const largest, rounding = 1 << 32, 0.01
	if slices.ContainsFunc(values, func(x float64) bool {
		return !(math.Abs(x/gain) <= largest && math.Abs(x/gain-math.Round(x/gain)) <= rounding)
	}) {
		return nil
	}
	counts := make([]int64, len(values))
	for i, x := range values {
		counts[i] = int64(math.Round(x / gain))
	}
	return counts
}

// roughness returns the sum of the squared steps, with each count read in some way.
func roughness(counts []int64, read func(int64) int64) (sum float64) {
	for i := 1; i < len(counts); i++ {
		step := float64(read(counts[i]) - read(counts[i-1]))
		sum += step * step
	}
	return sum
}

func asIs(count int64) int64 { return count }

func signed(count int64, width int) int64   { return count << (64 - width) >> (64 - width) }
func unsigned(count int64, width int) int64 { return count & (1<<width - 1) }

// widthOf returns the fewest bits that hold the counts.
func widthOf(counts []int64) int {
	low, high := slices.Min(counts), slices.Max(counts)
	if low < 0 {
		return 1 + bits.Len64(uint64(max(^low, high, 0)))
	}
	return bits.Len64(uint64(high))
}

// isVaried reports whether three different counts pass a test. Fewer are an error code,
// a converter's limit, or the level of a switch.
func isVaried(counts []int64, test func(int64) bool) bool {
	var seen []int64
	for _, count := range counts {
		if test(count) && !slices.Contains(seen, count) {
			if seen = append(seen, count); len(seen) == 3 {
				return true
			}
		}
	}
	return false
}

// wrappedSign finds counts that leap between the two ends of their range.
func wrappedSign(counts []int64) string {
	const narrowest = 8
	width, fault, cure, read := widthOf(counts), "signed counts are read as unsigned", "int", signed
	if slices.Min(counts) < 0 {
		fault, cure, read = "unsigned counts are read as signed", "uint", unsigned
	}
	mended := func(count int64) int64 { return read(count, width) }
	// Where the reading changes, the mended counts move as they do elsewhere.
	var crossings, across, all float64
	for i := 1; i < len(counts); i++ {
		step := float64(mended(counts[i]) - mended(counts[i-1]))
		if all += step * step; step != float64(counts[i]-counts[i-1]) {
			crossings, across = crossings+1, across+step*step
		}
	}
	joins := across/crossings <= smootherBy*(all-across)/(float64(len(counts)-1)-crossings)
	if width < narrowest || !joins || smootherBy*all >= roughness(counts, asIs) ||
		!isVaried(counts, func(c int64) bool { return mended(c) != c }) || !isVaried(counts, func(c int64) bool { return mended(c) == c }) {
		return ""
	}
	return fmt.Sprintf("the values wrap round by %d counts, which is no vibration: %s. Set count_type = \"%[3]s%[4]d\" (--count-type %[3]s%[4]d), "+
		"or for packed samples correct sample_format", int64(1)<<width, fault, cure, width)
}

// swappedBytes finds counts that are far smoother with their bytes the other way round.
func swappedBytes(counts []int64) string {
	width := (widthOf(counts) + 7) / 8 * 8
	// Counts that fill only the high bytes would be smoother too.
	if width < 16 || !slices.ContainsFunc(counts, func(c int64) bool { return c&0xff != 0 }) || !isVaried(counts, func(int64) bool { return true }) {
		return ""
	}
	for _, read := range []func(int64, int) int64{signed, unsigned} {
		swapped := func(count int64) int64 { return read(int64(bits.ReverseBytes64(uint64(count))>>(64-width)), width) }
		if smootherBy*smootherBy*roughness(counts, swapped) < roughness(counts, asIs) && usualStep(counts) >= 256 {
			return "the values jump by whole bytes, which is no vibration: their bytes are in the wrong order, or out of step by one. " +
				"Exchange le and be in sample_format (--sample-format), or mend the sender"
		}
	}
	return ""
}

// usualStep returns the upper quartile of the steps' sizes, which a few spikes do not move.
func usualStep(counts []int64) int64 {
	steps := make([]int64, len(counts)-1)
	for i := range steps {
		steps[i] = max(counts[i+1]-counts[i], counts[i]-counts[i+1])
	}
	slices.Sort(steps)
	return steps[3*len(steps)/4]
}

// byteJumps finds steps of 256 counts among far smaller ones. They come where the high
// byte is from another sample than the low one, or the low one is taken as signed.
func byteJumps(counts []int64) string {
	const oneByte, near, fewestJumps = 256, 64, 4
	var jumps, others int
	var small, missed float64 // sums of squares: of the small steps, and of the jumps' distances from a byte
	for i := 1; i < len(counts); i++ {
		switch step := math.Abs(float64(counts[i] - counts[i-1])); {
		case step < near:
			small += step * step
		case math.Abs(step-oneByte) < near:
			jumps, missed = jumps+1, missed+(step-oneByte)*(step-oneByte)
		default:
			others++
		}
	}
	// A real jump would miss 256 by more than the signal moves in a step.
	usual := small / float64(max(len(counts)-1-jumps-others, 1))
	if jumps < fewestJumps || 4*others > jumps || usual == 0 || missed/float64(jumps) > 4*usual {
		return ""
	}
	return "some values are off by 256 counts, a whole byte, which is no vibration: their high and low bytes are from different samples, " +
		"or the low one is taken as signed. Set the sensor's block data update (BDU) or read both bytes at once, " +
		"or send its raw bytes and set sample_format"
}
