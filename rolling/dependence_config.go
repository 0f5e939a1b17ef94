package rolling

import (
	"fmt"
	"slices"
)

// The measures of dependence, as [DependenceConfig.Measures] names them.
const (
	measureFLOC         = "floc"
	measureCodifference = "codifference"
	measureCovariation  = "covariation"
	measureFLOM         = "flom"
)

const (
	maxLags = 1000
	maxLag  = 100_000
)

// DependenceConfig chooses what a [Dependence] measures. A field left at zero
// takes its default.
type DependenceConfig struct {
	// Lags are in samples. The default is 1 to 10.
	Lags []int
	// A is FLOC's exponent on the later sample and B on the earlier. The
	// defaults are 1 and 0.5.
	A, B float64
	// Measures are any of "floc", "codifference", "covariation" and "flom". The
	// default is the first two.
	Measures []string
	// Orders are the powers p of the "flom" moments. The default is 0.5.
	Orders []float64
}

// Validate returns an error that names the first bad field.
func (c DependenceConfig) Validate() error {
	if len(c.Lags) > maxLags {
		return fmt.Errorf("lags has %d entries: keep at most %d", len(c.Lags), maxLags)
	}
	for i, lag := range c.Lags {
		if lag < 1 || lag > maxLag {
			return fmt.Errorf("lags holds %d: a lag is a number of samples from 1 to %d", lag, maxLag)
		}
		if slices.Contains(c.Lags[:i], lag) {
			return fmt.Errorf("lags holds %d twice: remove one", lag)
		}
	}
	c = c.WithDefaults()
	if !(c.A > 0 && c.A <= 2) {
		return fmt.Errorf("FLOC exponent a = %g: it must be above 0 and at most 2", c.A)
	}
	if !(c.B > 0 && c.B <= 2) {
		return fmt.Errorf("FLOC exponent b = %g: it must be above 0 and at most 2", c.B)
	}
	for _, m := range c.Measures {
		if !slices.Contains([]string{measureFLOC, measureCodifference, measureCovariation, measureFLOM}, m) {
			return fmt.Errorf("measures holds %q: choose from floc, codifference, covariation, flom", m)
		}
	}
	for _, p := range c.Orders {
		if !(p > 0 && p <= 4) {
			return fmt.Errorf("orders holds %g: an order must be above 0 and at most 4", p)
		}
	}
	return nil
}

// WithDefaults returns c with its zero fields filled in.
func (c DependenceConfig) WithDefaults() DependenceConfig {
	if len(c.Lags) == 0 {
		c.Lags = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	}
	if c.A == 0 {
		c.A = 1
	}
	if c.B == 0 {
		c.B = 0.5
	}
	if len(c.Measures) == 0 {
		c.Measures = []string{measureFLOC, measureCodifference}
	}
	if len(c.Orders) == 0 {
		c.Orders = []float64{0.5}
	}
	return c
}
