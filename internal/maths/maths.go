// Package maths holds the arithmetic that every layer needs. The packages below it
// hold the statistics that models and rules share.
package maths

import "math"

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
