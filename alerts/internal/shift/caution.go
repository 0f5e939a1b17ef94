package shift

// caution counts a test's recent swings: regimes that ended so soon that they
// were part of the series' ordinary variation. Each raises the threshold for a
// while.
type caution struct {
	Swings float64 `cbor:"Swings"`
}

// cautionMemory returns how many blocks a swing is remembered, given the blocks
// between false alarms: half that, so that those alarms do not add up.
func cautionMemory(between float64) float64 { return min(between/2, maxCautionMemory) }

// fade lets one block pass.
func (c *caution) fade(memory float64) {
	c.Swings *= 1 - 1/memory
	if c.Swings < negligibleSwings {
		c.Swings = 0
	}
}

// endRegime takes a regime's length in blocks, and reports whether it was more
// than a swing. A longer one counts as part of a swing.
func (c *caution) endRegime(blocks int64) (settled bool) {
	part := square(settledAge / float64(max(blocks, settledAge)))
	c.Swings = min(c.Swings+part, maxSwings)
	return blocks >= settledAge
}

// raise returns a bound on χ², or on a log-likelihood ratio, raised.
func (c *caution) raise(bound float64) float64 { return bound * (1 + raisePerSwing*c.Swings) }
