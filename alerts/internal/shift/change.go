package shift

import "github.com/ouwatch/ouwatch/alerts/internal/rule"

// Kind names a test.
type Kind int

// The tests.
const (
	Tail Kind = iota
	Scale
	Dependence
	Kinds // their number
)

// Position is a place in a series.
type Position = rule.Position

// Change is a detected shift.
type Change struct {
	Kind          Kind
	Up            bool
	Since         Position
	Before, After float64
	Lag           int  // of the FLOC in Before and After
	OfNoise       bool // the scales are the residuals', as the series wanders or oscillates
}
