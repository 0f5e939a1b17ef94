// Package number reads the values of readings. Messages and files both end
// here, which is why they agree to the last bit.
package number

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/ouwatch/ouwatch/stream"
)

// Parse reads a decimal number with an optional sign, point and exponent,
// rounded correctly. If there is no finite number, the reason says why.
func Parse(text []byte) (float64, stream.Reason) {
	if value, ok := parseShort(text); ok {
		return value, ""
	}
	text = bytes.TrimSpace(text)
	if !IsDecimal(text) {
		return 0, classify(text)
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, stream.Infinite
	}
	return value, ""
}

// parseShort reads up to 15 digits with no exponent. Both the digits and the
// power of ten are then exact floats, so that one division rounds correctly.
func parseShort(text []byte) (float64, bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > 15 {
		return 0, false
	}
	digits, decimals := int64(0), -1
	for i, c := range text {
		switch {
		case c-'0' <= 9:
			digits = digits*10 + int64(c-'0')
		case c == '.' && decimals < 0 && len(text) > 1:
			decimals = len(text) - 1 - i
		default:
			return 0, false
		}
	}
	value := float64(digits)
	if decimals > 0 {
		value /= math.Pow10(decimals)
	}
	if negative {
		value = -value
	}
	return value, true
}

// Decimal is the text of a number, taken apart.
type Decimal struct {
	Negative        bool
	Whole, Fraction []byte // digits
	Exponent        int    // clamped far beyond any float's range
}

// Split takes apart a number such as -12.5e3. It refuses what else strconv
// would take: hexadecimal, underscores and words.
func Split(text []byte) (d Decimal, ok bool) {
	d.Negative, text = cutSign(text)
	d.Whole, text = cutDigits(text)
	if len(text) > 0 && text[0] == '.' {
		d.Fraction, text = cutDigits(text[1:])
	}
	if len(d.Whole)+len(d.Fraction) == 0 {
		return d, false
	}
	if len(text) == 0 || text[0]|0x20 != 'e' {
		return d, len(text) == 0
	}
	negative, text := cutSign(text[1:])
	digits, text := cutDigits(text)
	for _, c := range digits {
		d.Exponent = min(d.Exponent*10+int(c-'0'), 1e8)
	}
	if negative {
		d.Exponent = -d.Exponent
	}
	return d, len(digits) > 0 && len(text) == 0
}

// IsDecimal reports whether [Split] takes text.
func IsDecimal(text []byte) bool {
	_, ok := Split(text)
	return ok
}

func cutSign(text []byte) (negative bool, rest []byte) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[0] == '-', text[1:]
	}
	return false, text
}

func cutDigits(text []byte) (digits, rest []byte) {
	n := 0
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return text[:n], text[n:]
}

// classify knows the words that programs and spreadsheets write for no number.
func classify(text []byte) stream.Reason {
	if len(text) > 12 {
		return stream.NotANumber
	}
	_, word := cutSign(text)
	switch string(bytes.ToLower(word)) {
	case "", "-", ".", "?", "–", "—", "null", "nil", "none", "na", "n/a", "n.a.", "#n/a", "<na>", `\n`, "missing":
		return stream.Null
	case "nan", "nan(ind)", "1.#ind", "1.#qnan":
		return stream.NaN
	case "inf", "infinity", "∞", "1.#inf":
		return stream.Infinite
	}
	return stream.NotANumber
}

// Explain says what is wrong with the text of the value called name.
func Explain(name string, text []byte, reason stream.Reason) string {
	switch {
	case reason == stream.MissingField:
		return fmt.Sprintf("%q is missing", name)
	case len(text) == 0:
		return fmt.Sprintf("%q is empty", name)
	case reason == stream.Infinite:
		return fmt.Sprintf("%q is %s, which is not finite", name, Quote(text))
	}
	return fmt.Sprintf("%q is %s, which is not a number", name, Quote(text))
}

// Set gives r a value that was computed or binary, or drops r if it is not finite.
func Set(r *stream.Reading, name string, value float64) {
	if r.Value = value; value-value != 0 {
		dropNotFinite(r, name)
	}
}

func dropNotFinite(r *stream.Reading, name string) {
	if r.Drop = stream.Infinite; math.IsNaN(r.Value) {
		r.Drop = stream.NaN
	}
	r.Value, r.Detail = 0, Explain(name, fmt.Append(nil, r.Value), r.Drop)
}

// Companion returns that of a parsed field, which is unknown unless it is a finite number.
func Companion(x float64, reason stream.Reason) stream.Companion {
	if reason != "" || math.Abs(x) > math.MaxFloat32 {
		return stream.Companion{}
	}
	return stream.Companion{Value: float32(x), Known: true}
}

// ID returns the hash that stands for an id, which is never 0; or 0 if text is
// empty or null. Checkpoints hold these hashes, so the function must not change.
func ID(text []byte) uint64 {
	if len(text) == 0 || string(text) == "null" {
		return 0
	}
	return max(xxhash.Sum64(text), 1)
}

// Quote makes the start of users' text safe for a log or a terminal.
func Quote(text []byte) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(string(text[:most])) + "…"
	}
	return strconv.Quote(string(text))
}

// MagnitudeField names the norm of a list of values.
const MagnitudeField = "magnitude"

// AppendMagnitude appends the Euclidean norm of the last n readings. If one of
// them is dropped it appends nothing, as that fault has been counted already.
func AppendMagnitude(readings []stream.Reading, n int) []stream.Reading {
	parts := readings[len(readings)-n:]
	norm := parts[0]
	norm.Field, norm.Value = MagnitudeField, 0
	for i := range parts {
		if parts[i].Drop != "" {
			return readings
		}
		norm.Value = math.Hypot(norm.Value, parts[i].Value)
	}
	if math.IsInf(norm.Value, 0) {
		norm.Value, norm.Drop, norm.Detail = 0, stream.Infinite, "the magnitude is not finite"
	}
	return append(readings, norm)
}

// Midpoint replaces the last two readings, a bid and an ask, by the price between them. A
// quote that is crossed or lacks a side becomes one dropped reading, so that it counts once.
func Midpoint(readings []stream.Reading) []stream.Reading {
	n := len(readings)
	quote, ask := &readings[n-2], &readings[n-1]
	if quote.Drop == "" && ask.Drop != "" {
		quote.Drop, quote.Detail = ask.Drop, ask.Detail
	}
	switch bid := quote.Value; {
	case quote.Drop == stream.Null, quote.Drop == "" && (bid == 0 || ask.Value == 0): // exchanges send 0 for none
		quote.Drop, quote.Detail = stream.EmptyQuote, "the quote lacks a bid or an ask"
	case quote.Drop == "" && bid > ask.Value:
		quote.Drop, quote.Detail = stream.CrossedQuote, fmt.Sprintf("the bid %v is above the ask %v", bid, ask.Value)
	}
	if quote.Field, quote.Value = "", quote.Value/2+ask.Value/2; quote.Drop != "" {
		quote.Value = 0
	}
	return readings[:n-1]
}
