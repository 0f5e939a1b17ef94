package model

import "github.com/ouwatch/ouwatch/internal/maths/stable"

// Clip is the levels at which a sensor saturates, in the unit of the window's values.
type Clip = stable.Clip

// RefuseClipped fails the fit of a model that cannot allow for clipped values, if
// there are any.
func (in *Input) RefuseClipped(out *Result) {
	if in.Clip.Any() {
		out.Fail(PoorFit, "the values are clipped, and only the model stable allows for that: widen the sensor's range")
	}
}
