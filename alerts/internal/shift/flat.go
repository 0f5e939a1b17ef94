package shift

// flatTest follows stretches of constant blocks, which the other tests skip. One
// that is long, for this series, is a fall of the scale to zero.
type flatTest struct {
	Run     int64    `cbor:"Run"` // constant blocks in a row
	Longest int64    `cbor:"Longest"`
	Since   Position `cbor:"Since"`
	Stuck   bool     `cbor:"Stuck"`

	Varying       int64    `cbor:"Awake"` // other blocks in a row
	VaryingSince  Position `cbor:"AwakeSince"`
	VaryingScales float64  `cbor:"AwakeScale"` // their sum, while Stuck
}

// addFlat takes a constant block, and reports a fall from the regime's scale.
func (f *flatTest) addFlat(at Position, regime *scaleTest) (Change, bool) {
	if f.Run == 0 {
		f.Since = at
	}
	f.Run++
	f.Varying, f.VaryingScales = 0, 0
	if f.Stuck || f.Run < max(minFlatRun, flatRunRatio*f.Longest) {
		return Change{}, false
	}
	f.Stuck = true
	scale := regime.current()
	return Change{Kind: Scale, Since: f.Since, Before: scale}, scale > 0
}

// addVarying takes any other block, and reports a rise from zero.
func (f *flatTest) addVarying(at Position, sorted *[blockLen]float64) (Change, bool) {
	if f.Varying == 0 {
		f.VaryingSince = at
	}
	f.Varying++
	f.Longest = max(f.Longest, f.Run)
	f.Run = 0
	if !f.Stuck {
		return Change{}, false
	}
	f.VaryingScales += spreadOf(sorted) / spreadPerScale
	if f.Varying < minVaryingRun || f.VaryingScales == 0 {
		return Change{}, false
	}
	f.Stuck = false
	return Change{Kind: Scale, Up: true, Since: f.VaryingSince, After: f.VaryingScales / float64(f.Varying)}, true
}
