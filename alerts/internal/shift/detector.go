package shift

import "errors"

// Detector is the state of one series. The zero value is ready for use.
type Detector struct {
	Open   block    `cbor:"Open"` // being filled
	Filled int      `cbor:"Filled"`
	Start  Position `cbor:"Start"` // of Open

	Blocks int64               `cbor:"Blocks"` // closed so far, flat ones aside
	Kept   [keptLen]block      `cbor:"Kept"`   // a ring
	Starts [startsLen]Position `cbor:"Marks"`  // a ring: where the latest blocks began

	Ringing  bool       `cbor:"Ringing"` // the series is strongly correlated
	Centre   centre     `cbor:"Centre"`
	Flat     flatTest   `cbor:"Flat"`
	Rounding rounding   `cbor:"Rounding"`
	Filter   filter     `cbor:"Filter"`
	Memory   memoryTest `cbor:"Memory"`
	Scale    scaleTest  `cbor:"Scale"`
	Tail     tailTest   `cbor:"Tail"`
}

// Resume readies a decoded detector for settings that may have changed.
func (d *Detector) Resume(s *Settings) error {
	if !s.on[Tail] {
		d.Tail = tailTest{}
	}
	lowestCount := min(int64(d.Filled), d.Blocks, d.Rounding.Seen, d.Tail.Age, d.Memory.Age, d.Memory.FLOC.Age,
		d.Scale.Noise.Age, d.Scale.Samples.Age, d.Scale.Overall.Age)
	if lowestCount < 0 || d.Filled >= blockLen || d.Tail.Age > d.Tail.Count {
		return errors.New("a detector's count is out of range")
	}
	return nil
}

// Add takes a finite sample, and reports whether [Detector.Close] is due.
func (d *Detector) Add(value float64, at Position, afterGap bool) bool {
	if d.Filled == 0 {
		d.Start = at
		afterGap = afterGap || d.Blocks == 0
	}
	if afterGap {
		d.Open.Gaps |= 1 << (order + d.Filled)
	}
	d.Open.X[order+d.Filled] = clamp(value, -maxValue, maxValue)
	d.Filled++
	return d.Filled == blockLen
}

// Close tests the block just filled, and appends what it finds to dst.
func (d *Detector) Close(dst []Change, s *Settings) []Change {
	d.Filled = 0
	end := len(dst)
	dst = d.closeBlock(dst, s)
	for _, c := range dst[end:] {
		if s.on[c.Kind] {
			dst[end] = c
			end++
		}
	}
	return dst[:end]
}

// closeBlock appends the changes of every kind, on or off.
func (d *Detector) closeBlock(dst []Change, s *Settings) []Change {
	b := &d.Open
	sorted := *b.values()
	sortFew(sorted[:])
	if sorted[0] == sorted[blockLen-1] {
		if c, ok := d.Flat.addFlat(d.Start, &d.Scale); ok {
			dst = append(dst, c)
		}
		b.Gaps = 1 << order // no lag reaches into a block that was set aside
		return dst
	}
	if c, ok := d.Flat.addVarying(d.Start, &sorted); ok {
		dst = append(dst, c)
		d.Scale.restart(0)
	}
	if d.Rounding.dither(b.values(), &sorted) {
		sorted = *b.values()
		sortFew(sorted[:])
	}
	d.keep(&sorted)
	switch {
	case d.Blocks == keptLen:
		d.begin(s)
	case d.Blocks > keptLen:
		dst = d.test(dst, s)
	}
	b.carryLags()
	return dst
}

// keep completes the open block, and adds it to the kept ones.
func (d *Detector) keep(sorted *[blockLen]float64) {
	b := &d.Open
	b.Level, b.Unit = b.Median, b.Spread // still the previous block's
	b.Centre = d.Centre.Value
	b.Median = sorted[blockLen/2]
	b.Spread = max(spreadOf(sorted), tiny)
	if d.Blocks == 0 {
		b.Level, b.Unit = b.Median, b.Spread
		b.Centre = b.Median
	}
	d.Kept[d.Blocks%keptLen] = *b
	d.Starts[d.Blocks%startsLen] = d.Start
	d.Blocks++
	d.Centre.update(&d.Kept, int(min(d.Blocks, keptLen)))
}

// latest returns the nth latest block, from 1.
func (d *Detector) latest(n int) *block { return &d.Kept[(d.Blocks-int64(n))%keptLen] }

// startOf returns where the nth latest block began.
func (d *Detector) startOf(n int) Position {
	index := max(d.Blocks-int64(n), 0)
	return d.Starts[index%startsLen]
}

// begin fits the first filter, and lets the tests learn from its blocks.
func (d *Detector) begin(s *Settings) {
	d.refit(keptLen)
	var r residuals
	for n := keptLen; n > 0; n-- {
		b := d.latest(n)
		d.Filter.apply(b, &r)
		e := d.Filter.noiseOf(b, &r)
		d.Scale.add(b, &e)
		d.Memory.FLOC.add(b)
		if s.on[Tail] {
			d.Tail.add(&e, 0, s)
		}
	}
}

// test gives the latest block to the three tests.
func (d *Detector) test(dst []Change, s *Settings) []Change {
	var r residuals
	b := d.latest(1)
	d.Filter.apply(b, &r)
	e := d.Filter.noiseOf(b, &r)
	d.Memory.add(b, d.Filter.learn(b, &r))
	d.Scale.add(b, &e)
	d.updateRinging()
	d.Tail.Caution.fade(s.cautionMemory[Tail])
	d.Scale.Caution.fade(s.cautionMemory[Scale])
	d.Memory.Caution.fade(s.cautionMemory[Dependence])

	margin := 1.0
	if d.Ringing {
		margin = ringingMargin
	}
	memory := d.Memory.scan()
	misfit := memory.largest > misfitShare*s.memoryBound
	coarse := d.Rounding.step() > coarseStep*b.Spread

	if c, age := d.Scale.test(margin*s.scaleBound, misfit); age > 0 {
		dst = append(dst, d.dated(c, age))
		d.Tail.scaleChanged(age, coarse)
	}
	if s.on[Tail] {
		complete := d.Tail.add(&e, d.Scale.Noise.steadySpread(), s)
		// A step in the scale looks like heavy tails until it has been found.
		if complete && !d.Scale.Noise.moving() {
			if c, age := d.Tail.test(s, coarse); age > 0 {
				dst = append(dst, d.dated(c, age))
			}
		}
	}
	if c, age := d.Memory.test(memory, margin*s.memoryBound); age > 0 {
		if c.Lag > 0 {
			dst = append(dst, d.dated(c, age))
		}
		d.refit(min(age, keptLen))
		d.Scale.Noise.restart(0)
	}
	return dst
}

func (d *Detector) dated(c Change, age int) Change {
	c.Since = d.startOf(age)
	return c
}

// refit fits the filter to the latest n blocks alone.
func (d *Detector) refit(n int) {
	var blocks [keptLen]*block
	for i := range n {
		blocks[i] = d.latest(i + 1)
	}
	d.Filter.fit(blocks[:n])
	d.updateRinging()
}

func (d *Detector) updateRinging() {
	switch strength := d.Filter.strength(); {
	case strength > ringingAbove:
		d.Ringing = true
	case strength < ringingBelow:
		d.Ringing = false
	}
	d.Tail.setLong(d.Ringing)
}
