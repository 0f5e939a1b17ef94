package rolling

import "time"

// Foresee is the earlier name of [Intake.Preview].
//
// Deprecated: Use Preview.
func (in *Intake) Foresee(silence time.Duration, out *Batch) (more bool) {
	return in.Preview(silence, out)
}

// Rest is the earlier name of [Window.Compact].
//
// Deprecated: Use Compact.
func (w *Window) Rest() { w.Compact() }
