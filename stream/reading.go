// Package stream turns bytes into samples. It holds what its subpackages
// share: the [Reading], the reasons to drop one, and the names of series.
// Package payload decodes messages, and package file reads files.
package stream

// Reading is one value from a message or a file, or the reason why there is none.
//
// A fault of a whole message or row, such as an unreadable time, is a single
// Reading with no Field, so that it counts once.
type Reading struct {
	Key     string  // the text of the key field, if one is configured
	Field   string  // the value's name, if a list of values is configured
	Time    int64   // Unix nanoseconds; seconds since a start count from the epoch
	HasTime bool    // whether the data carried Time
	Value   float64 // finite, unless Drop is set
	Drop    Reason  // empty for a good reading
	Detail  string  // for people: what was wrong, with users' text quoted
	Line    int     // the line of a file, from 1; 0 in a message

	// Block is set if the time comes from a rate. Unless HasTime, Time then
	// counts from the message's arrival.
	Block   Block
	ID      uint64   // a hash of the id field; 0 if there is none
	Warning *Warning // a doubt about the reading's series, or nil

	Companion Companion
}

// Companion is the number in a further field of a reading's record, such as the speed
// of the machine that it is from. A record may lack it.
type Companion struct {
	Value float32
	Known bool
}

// Warning is a doubt that the data cannot settle, and the setting that does.
type Warning struct {
	Code, Message string
}

// The codes of warnings.
const (
	Clock       = "clock"        // the unit of the times is a guess
	MixedSeries = "mixed_series" // several sources share one name
)

// Reason says why a reading is dropped. The set is fixed, so that a Reason can
// label a metric.
type Reason string

// The reasons to drop a reading.
const (
	Malformed    Reason = "malformed"     // not in any format that is read
	TooLarge     Reason = "too_large"     // past the limit on a message or a line
	TooDeep      Reason = "too_deep"      // past the limit on nesting
	MissingField Reason = "missing_field" // the value, time or key is absent
	Null         Reason = "null"          // null, an empty cell, or a word such as N/A
	NaN          Reason = "nan"
	Infinite     Reason = "infinite"
	NotANumber   Reason = "not_a_number" // text, a Boolean or an object
	BadTime      Reason = "bad_time"
	BadKey       Reason = "bad_key"       // the key is empty, or is not text or a number
	BadRate      Reason = "bad_rate"      // a block of readings has no usable rate
	BadBlock     Reason = "bad_block"     // packed samples have the wrong length, or are not base64
	EmptyQuote   Reason = "empty_quote"   // a bid or an ask is null or 0
	CrossedQuote Reason = "crossed_quote" // a bid is above its ask
	NameTooLong  Reason = "name_too_long"
)

// Reasons lists every Reason.
func Reasons() []Reason {
	return []Reason{Malformed, TooLarge, TooDeep, MissingField, Null, NaN,
		Infinite, NotANumber, BadTime, BadKey, BadRate, NameTooLong, BadBlock, EmptyQuote, CrossedQuote}
}
