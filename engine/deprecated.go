package engine

// Repay is the earlier name of [Engine.EstimateNext].
//
// Deprecated: Use EstimateNext.
func (e *Engine) Repay() bool { return e.EstimateNext() }

// InHand is the earlier name of [Engine.Current].
//
// Deprecated: Use Current.
func (e *Engine) InHand() string { return e.Current() }
