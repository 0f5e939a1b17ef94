package packed

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/portable"
)

// A block of samples is stored without loss, as the levels that they came from.
// A log return has 17 digits, but its prices are decimals a few ticks apart.
//
//	samples = byte(relation) byte(decimals) path(levels)
//
// The levels are whole numbers of 10^−decimals, or else the bits of float64s.

// relation is how samples follow from levels.
type relation byte

const (
	same       relation = 0
	difference relation = 1 // of each level from the one before
	logReturn  relation = 2
)

const (
	maxDecimals = 12
	floatBits   = 255 // in place of the decimals
	// maxWhole keeps a level's whole number exact in a float64.
	maxWhole = 1 << 53
)

// AppendSamples appends from 1 to BlockLen samples. levels is a hint, which changes
// only the size: the level before the first sample and then that of each, or nil.
func AppendSamples(dst []byte, samples, levels []float64) []byte {
	how := relationOf(samples, levels)
	if how == same {
		levels = samples
	}
	var buffer [BlockLen + 1]int64
	whole := buffer[:len(levels)]
	decimals := toWhole(whole, levels)
	return AppendPath(append(dst, byte(how), decimals), whole)
}

func relationOf(samples, levels []float64) relation {
	if levels == nil {
		return same
	}
	var buffer [BlockLen]float64
	gives := func(how relation, n int) bool {
		how.apply(buffer[:n], levels)
		for i, x := range samples[:n] {
			if math.Float64bits(x) != math.Float64bits(buffer[i]) {
				return false
			}
		}
		return true
	}
	for _, how := range [...]relation{logReturn, difference} {
		if gives(how, 1) && gives(how, len(samples)) {
			return how
		}
	}
	return same
}

func (how relation) apply(samples, levels []float64) {
	switch how {
	case same:
		copy(samples, levels)
	case difference:
		for i := range samples {
			samples[i] = levels[i+1] - levels[i]
		}
	case logReturn:
		portable.LogRatios(samples, levels)
	}
}

// toWhole writes levels as whole numbers, with the fewest decimals that lose nothing.
func toWhole(whole []int64, levels []float64) (decimals byte) {
	fits := func(scale float64) bool {
		for i, x := range levels {
			scaled := math.RoundToEven(x * scale)
			whole[i] = int64(scaled)
			if !(math.Abs(scaled) < maxWhole) || math.Float64bits(float64(whole[i])/scale) != math.Float64bits(x) {
				return false
			}
		}
		return true
	}
	for ; decimals <= maxDecimals; decimals++ {
		if fits(math.Pow10(int(decimals))) {
			return decimals
		}
	}
	for i, x := range levels {
		whole[i] = int64(math.Float64bits(x))
	}
	return floatBits
}

// ReadSamples fills samples from a block of as many, and returns what follows it.
// Where they were stored by their hint, it writes that to levels, which has room
// for one more than they.
func ReadSamples(samples, levels []float64, data []byte) (rest []byte, err error) {
	if len(data) < 2 || relation(data[0]) > logReturn {
		return nil, ErrDamaged
	}
	how, decimals := relation(data[0]), data[1]
	if levels = levels[:len(samples)+1]; how == same {
		levels = levels[1:]
	}
	var buffer [BlockLen + 1]int64
	whole := buffer[:len(levels)]
	rest, err = ReadPath(whole, data[2:])
	if decimals == floatBits {
		for i, n := range whole {
			levels[i] = math.Float64frombits(uint64(n))
		}
	} else {
		scale := math.Pow10(int(decimals))
		for i, n := range whole {
			levels[i] = float64(n) / scale
		}
	}
	how.apply(samples, levels)
	return rest, err
}
