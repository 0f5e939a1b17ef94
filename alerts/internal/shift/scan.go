package shift

import "math"

// horizons are in blocks. Each is about half as long again as the last, so one
// of them is near the age of any change.
func horizons() [horizonCount]int { return [...]int{3, 5, 8, 12, 17, 24, scanLen} }

// finding is the most significant horizon of a scan.
type finding struct {
	chi2    float64
	horizon int
	largest float64 // the largest χ², even of a horizon too short to count
}

// scanBound returns the level q that a χ² variable with dof degrees of freedom
// crosses once in n tries. The rate of a scan's crossings is proportional to
// (q/2)^(dof/2)·exp(−q/2), and the caller puts the constant into n.
func scanBound(dof, n float64) float64 {
	const rounds = 20 // each shrinks the error by dof/q, which is under a half
	q := 2 * math.Log(n)
	for range rounds {
		q = 2*math.Log(n) + dof*math.Log(q/2)
	}
	return q
}
