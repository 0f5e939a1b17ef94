package rolling

import "cmp"

// Adjuster knows the splits and dividends of a price.
type Adjuster interface {
	// Factor returns what makes a price at one time comparable with the given price at
	// an earlier time: 7 across a split of 7:1, and 1 if nothing lies between.
	Factor(earlier Reading, later int64) float64
}

// adjustment is the product of the factors since a series began.
type adjustment struct {
	Product  float64 `cbor:"Product"` // 0 before the first reading
	Previous Reading `cbor:"Previous"`
}

// factor returns the product, which is 1 if there is none.
func (a *adjustment) factor() float64 { return cmp.Or(a.Product, 1) }

// apply returns a reading in the terms of the series' first.
func (a *adjustment) apply(by Adjuster, r Reading) Reading {
	switch {
	case by == nil:
	case a.Product == 0:
		a.Product, a.Previous = 1, r
	case r.Time >= a.Previous.Time:
		a.Product, a.Previous = a.Product*by.Factor(a.Previous, r.Time), r
	}
	r.Value *= a.factor()
	return r
}
