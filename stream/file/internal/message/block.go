package message

import (
	"math"
	"strconv"

	"github.com/ouwatch/ouwatch/stream"
)

// Block is the evenly spaced rows that have just been read together.
type Block struct {
	First  int                   // the first row, from 0
	Width  int                   // values in each row; 0 if rows are read one at a time
	Values []float64             // row by row
	bad    map[int]stream.Reason // by position in values
}

// Begin empties the block.
func (b *Block) Begin(first, width int) {
	b.First, b.Width, b.Values, b.bad = first, width, b.Values[:0], nil
}

// Add takes the next value, good or bad.
func (b *Block) Add(r *stream.Reading) {
	if r.Drop != "" {
		if b.bad == nil {
			b.bad = map[int]stream.Reason{}
		}
		b.bad[len(b.Values)] = r.Drop
	}
	b.Values = append(b.Values, r.Value)
}

// Append appends the block as a message with an array for each name.
func (b *Block) Append(dst []byte, names []string, start int64, rate float64, startsSnapshot bool) []byte {
	dst = appendTime(append(dst, `{"time":`...), start)
	dst = appendFloat(append(dst, `,"rate":`...), rate)
	if startsSnapshot {
		dst = append(dst, `,"snapshot":true`...)
	}
	for i, name := range names {
		dst = b.appendColumn(dst, name, i)
	}
	if len(names) == 1 && names[0] != "value" {
		dst = b.appendColumn(dst, "value", 0)
	}
	return append(dst, '}')
}

func (b *Block) appendColumn(dst []byte, name string, column int) []byte {
	dst = append(appendString(append(dst, ','), []byte(name)), ":["...)
	for at := column; at < len(b.Values); at += b.Width {
		switch b.bad[at] {
		case "":
			dst = append(appendFloat(dst, b.Values[at]), ',')
		case stream.NaN:
			dst = append(dst, `"NaN",`...)
		case stream.Infinite:
			dst = append(dst, `"Infinity",`...)
		case stream.NotANumber:
			dst = append(dst, `"unreadable",`...)
		default:
			dst = append(dst, "null,"...)
		}
	}
	dst[len(dst)-1] = ']'
	return dst
}

// appendFloat writes the fewest digits that read back as value. JSON has no
// number for one that is not finite, so that goes as a string.
func appendFloat(dst []byte, value float64) []byte {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return appendString(dst, strconv.AppendFloat(nil, value, 'g', -1, 64))
	}
	return strconv.AppendFloat(dst, value, 'g', -1, 64)
}
