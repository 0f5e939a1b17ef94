package model

import (
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Prior is the prior law of one parameter.
type Prior struct {
	Lo, Hi float64 // its support
	// LogDensity need not be normalised. Nil means flat.
	LogDensity func(x float64) float64
}

// Uniform returns the flat prior on an interval, whose ends may be infinite.
func Uniform(lo, hi float64) Prior { return Prior{Lo: lo, Hi: hi} }

// Normal returns a normal prior.
func Normal(mean, sd float64) Prior {
	return Prior{math.Inf(-1), math.Inf(1), func(x float64) float64 {
		z := (x - mean) / sd
		return -z * z / 2
	}}
}

// Gamma returns the gamma prior with mean shape/rate.
func Gamma(shape, rate float64) Prior {
	return Prior{0, math.Inf(1), func(x float64) float64 { return (shape-1)*math.Log(x) - rate*x }}
}

// ParsePrior reads text such as "alpha=uniform(1.2,2)".
func ParsePrior(text string) (param string, p Prior, err error) {
	parts := regexp.MustCompile(`^\s*(\w+)\s*=\s*(\w+)\(\s*([^,\s]+)\s*,\s*([^,\s]+)\s*\)\s*$`).FindStringSubmatch(text)
	if parts != nil {
		a, errA := strconv.ParseFloat(parts[3], 64)
		b, errB := strconv.ParseFloat(parts[4], 64)
		switch law, numbers := parts[2], errA == nil && errB == nil && maths.Finite(a+b); {
		case numbers && law == "uniform" && a < b:
			return parts[1], Uniform(a, b), nil
		case numbers && law == "normal" && b > 0:
			return parts[1], Normal(a, b), nil
		case numbers && law == "gamma" && a > 0 && b > 0:
			return parts[1], Gamma(a, b), nil
		}
	}
	return "", p, fmt.Errorf("%q is not a prior: write PARAMETER=uniform(LOW,HIGH), normal(MEAN,SD) or gamma(SHAPE,RATE), "+
		"with LOW below HIGH, and SD, SHAPE and RATE above 0", text)
}
