package transform

import (
	"errors"
	"strings"

	"github.com/fxamacker/cbor/v2"
)

// Chain is transforms in a row. It never changes, so all series share it.
type Chain struct {
	Traits
	// LogReturns says that each value is the logarithm of a price over the one before.
	LogReturns bool
	links      []Link
}

func (c *Chain) add(link Link) {
	if len(c.links) == 0 {
		c.Positive = link.Positive
	}
	c.Logarithmic = c.Logarithmic || link.Logarithmic
	c.Differenced = c.Differenced || link.Differenced
	c.Filtered = c.Filtered || link.Filtered
	c.HighestHz = max(c.HighestHz, link.HighestHz)
	c.links = append(c.links, link)
	c.LogReturns = c.Positive && c.Logarithmic && link.Successive && len(c.links) == linksOfReturn(link)
}

// linksOfReturn is the length of a chain that makes log returns and ends in a link.
func linksOfReturn(last Link) int {
	if last.Logarithmic {
		return 1
	}
	return 2 // the logarithm comes before it
}

// String returns the chain in its one spelling.
func (c *Chain) String() string {
	if len(c.links) == 0 {
		return None
	}
	texts := make([]string, len(c.links))
	for i, link := range c.links {
		texts[i] = link.Text
	}
	return strings.Join(texts, ",")
}

// New returns the state of a new series.
func (c *Chain) New() Steps {
	steps := make(Steps, len(c.links))
	for i, link := range c.links {
		steps[i] = link.New()
	}
	return steps
}

// Load returns the state that [Steps.Save] stored.
func (c *Chain) Load(saved []cbor.RawMessage) (Steps, error) {
	if len(saved) != len(c.links) {
		return nil, errors.New("the saved transforms are not the configured ones")
	}
	steps := c.New()
	for i, step := range steps {
		if err := cbor.Unmarshal(saved[i], step); err != nil {
			return nil, err
		}
	}
	return steps, nil
}

// Steps is the state of a chain for one series.
type Steps []Step

// Next passes a value through every step, or up to the first that keeps it.
func (s Steps) Next(at int64, x float64) (float64, Outcome) {
	for _, step := range s {
		var outcome Outcome
		if x, outcome = step.Next(at, x); outcome != Ready {
			return x, outcome
		}
	}
	return x, Ready
}

// Restart forgets the values before a gap.
func (s Steps) Restart() {
	for _, step := range s {
		step.Restart()
	}
}

// Save returns the state of each step.
func (s Steps) Save() (saved []cbor.RawMessage, err error) {
	saved = make([]cbor.RawMessage, len(s))
	for i, step := range s {
		if saved[i], err = cbor.Marshal(step); err != nil {
			return nil, err
		}
	}
	return saved, nil
}
