// Package shift detects changes in a series' tail index, scale and memory.
//
// The three are easily mistaken for each other, so each test is given data
// from which the other two have been taken out. Samples are cut into blocks,
// and a block goes this way:
//
//	flat.go      a constant block is set aside
//	rounding.go  rounded values are spread over their step
//	filter.go    a robust autoregression leaves residuals that are nearly independent
//	memory.go    does that filter still fit?
//	scale.go     has the residuals' median size stepped?
//	tail.go      has their α changed, whatever their scale?
//
// Each threshold follows from the wanted false-alarm rate on independent data
// (settings.go). It is raised by as much as the series' own statistics vary
// beyond that (excess.go), and for a while after a short regime (caution.go).
//
// A spread is a median absolute deviation, a regime is the time since the last
// change, and an age is a number of blocks.
//
// tuning.go has the constants. Where a comment derives no value, it says what the constant is for,
// and the value is a compromise. "go run ./internal/dev/study alerts" measures the
// false alarms and delays that result.
//
// Tagged fields are the stored state. The lengths of their arrays are part of
// the format too.
package shift
