package detect

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"time"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// Clock reads the times of a file's rows. What a lone message must leave to
// the size of a number, a file settles from its whole column.
type Clock struct {
	table   *table.Table
	Columns []*table.Column
	parser  *timestamp.Parser
	style   style
	bySize  bool // the unit was taken from the numbers' size
	digits  int  // of a time of day written as a number
	text    []byte

	configured bool
	Warning    *stream.Warning // for every reading, if the unit is a guess

	ambiguous table.Record // the first date that fits several orders
	conflict  table.Record // the first date that fits none of those left
	sawOrder  bool         // whether any date has depended on an order

	previous int64
	started  bool
	days     int64 // the midnights that a time of day has passed
}

// style is how the time columns' cells make up one text.
type style uint8

const (
	asText     style = iota // joined by spaces
	asNumber                // one number, in the parser's unit
	asCalendar              // year, month, day…
	asMonth                 // 202401
	asTimeOfDay
)

// Exists reports whether the rows have times.
func (k *Clock) Exists() bool { return len(k.Columns) > 0 }

// keep returns a function that puts the clock back as it is now.
func (k *Clock) keep() (restore func()) {
	kept, parser := *k, *k.parser
	return func() { *k, *k.parser = kept, parser }
}

// configure picks the style from the sample, unless the format decides it.
func (k *Clock) configure() {
	if k.configured = true; !k.Exists() || k.parser.HasPattern() {
		return
	}
	c := k.Columns[0]
	isDate := c.IsCalled("date datum day month year datetime")
	switch {
	case len(k.Columns) == 2 && form(c) == timestamp.Date:
		if k.Columns[1].Kind == table.Numeric {
			k.digits = clockDigits(k.Columns[1])
		}
	case len(k.Columns) > 1 && c.Kind == table.Numeric:
		k.style = asCalendar
	case form(c) == timestamp.Clock && len(k.Columns) == 1:
		k.style = asTimeOfDay
	case c.Kind != table.Numeric:
	case c.Seconds:
		k.style, k.parser.Unit = asNumber, timestamp.Seconds
	case k.parser.Unit != timestamp.BySize:
		k.style = asNumber
	case c.Mostly(timestamp.IsDigitDate):
	case isDate && c.Mostly(isYear):
		k.style = asCalendar
	case c.Mostly(isMonth) && (isDate || timeRank(c) == 0):
		k.style = asMonth
	default:
		k.style = asNumber
		k.chooseUnit(c)
	}
	k.checkPadding()
}

// checkPadding finds out whether the fractions of a second have lost their leading zeros.
func (k *Clock) checkPadding() {
	if k.parser.FractionDigits > 0 || k.style == asNumber && k.parser.Unit != timestamp.Seconds {
		return
	}
	var fractions timestamp.Fractions
	for _, row := range k.table.Rows {
		fractions.Observe(table.CellAt(row.Cells, k.Columns[len(k.Columns)-1].Index))
	}
	k.parser.FractionDigits = fractions.UnpaddedDigits()
}

// join returns the text of a row's time, or nil if a cell is missing.
func (k *Clock) join(cells [][]byte) []byte {
	first := table.CellAt(cells, k.Columns[0].Index)
	if len(first) == 0 || len(k.Columns) == 1 && k.style != asCalendar && k.style != asMonth {
		return first
	}
	if k.style == asMonth {
		return append(append(k.text[:0], first...), "01"...)
	}
	k.text = append(k.text[:0], first...)
	for i, c := range k.Columns[1:] {
		cell := table.CellAt(cells, c.Index)
		if len(cell) == 0 {
			return cell
		}
		separator := byte(' ')
		if k.style == asCalendar {
			separator = "-- :: "[min(i, 5)]
		}
		k.text = appendPadded(append(k.text, separator), cell, k.digits)
	}
	if k.style == asCalendar && len(k.Columns) == 1 {
		k.text = append(k.text, "-01"...)
	}
	return k.text
}

// observe narrows the orders of day and month to those that fit this row too.
func (k *Clock) observe(cells [][]byte, line int) {
	if !k.Exists() || k.style != asText || k.parser.HasPattern() || bits.OnesCount8(uint8(k.parser.Order)) == 1 && !k.sawOrder {
		return
	}
	text := k.join(cells)
	fits := timestamp.OrdersOf(text)
	switch {
	case fits == 0:
		return
	case fits&k.parser.Order != 0:
		k.parser.Order &= fits
	case k.conflict.Text == nil:
		k.conflict = table.Record{Line: line, Text: bytes.Clone(text)}
	}
	k.sawOrder = true
	if _, err := k.parser.Parse(text); k.ambiguous.Text == nil && IsAmbiguous(err) {
		k.ambiguous = table.Record{Line: line, Text: bytes.Clone(text)}
	}
}

// IsAmbiguous reports whether an error is that of a date that can be read in several ways.
func IsAmbiguous(err error) bool {
	return errors.Is(err, timestamp.ErrAmbiguous) || errors.Is(err, timestamp.ErrShortYear)
}

// isOpen reports whether later rows could still settle the order.
func (k *Clock) isOpen() bool { return k.sawOrder && bits.OnesCount8(uint8(k.parser.Order)) > 1 }

// checkOrder fails if the rows seen leave a date ambiguous.
func (k *Clock) checkOrder() error {
	if k.conflict.Text != nil {
		return fmt.Errorf("line %d: the time %s has its day and month in another order than the lines before: "+
			"correct the file, or set --time-format to dmy or mdy", k.conflict.Line, number.Quote(k.conflict.Text))
	}
	if _, err := k.parser.Parse(k.ambiguous.Text); IsAmbiguous(err) {
		return fmt.Errorf("line %d: %s", k.ambiguous.Line, ExplainTime(k.ambiguous.Text, err))
	}
	return nil
}

// ExplainTime says what is wrong with a time, and which option may cure it.
func ExplainTime(text []byte, err error) string {
	return fmt.Sprintf("the time %s %v: %s", number.Quote(text), err, timestamp.Advice(err, "--timezone", "--time-format"))
}

// Read reads the next row's time. It also returns the text, which is nil if a cell is missing.
func (k *Clock) Read(cells [][]byte) (int64, []byte, error) {
	text := k.join(cells)
	plain := text
	if k.style == asNumber {
		var ok bool
		if plain, ok = k.table.Plain(k.Columns[0], text); !ok {
			return 0, text, timestamp.ErrSyntax
		}
	}
	nanos, err := k.parse(plain)
	return nanos, text, err
}

// Latest returns the last time that was read, if any has been.
func (k *Clock) Latest() (nanos int64, ok bool) { return k.previous, k.started }

// parse reads the next row's time from its text.
func (k *Clock) parse(text []byte) (int64, error) {
	const day = int64(24 * time.Hour)
	var nanos int64
	var err error
	switch {
	case k.style == asNumber:
		nanos, err = k.parseNumber(text)
	case !k.parser.HasPattern() && number.IsDecimal(text) && !timestamp.IsDigitDate(text) && !isEpoch(text):
		err = timestamp.ErrSyntax // a stray number among dates is not a time in 1970
	default:
		nanos, err = k.parser.Parse(text)
	}
	if err != nil {
		return 0, err
	}
	if k.style == asTimeOfDay {
		if nanos += k.days * day; k.started && k.previous-nanos > day/2 {
			k.days++
			nanos += day
		}
	}
	k.previous, k.started = nanos, true
	return nanos, nil
}

// parseNumber keeps to the column's unit, so that milliseconds that pass through
// 1970 stay milliseconds. It follows a change of unit between two epoch times,
// as where exports of different years have been joined.
func (k *Clock) parseNumber(text []byte) (int64, error) {
	if k.bySize {
		const decade = int64(10 * 365 * 24 * time.Hour)
		if unit := timestamp.UnitOf(text); unit != k.parser.Unit && isEpoch(text) && (!k.started || k.previous > 2*decade) {
			usual := k.parser.Unit
			k.parser.Unit = unit
			nanos, err := k.parser.ParseNumber(text)
			if k.parser.Unit = usual; err == nil && (!k.started || max(nanos-k.previous, k.previous-nanos) < decade) {
				return nanos, nil
			}
		}
	}
	return k.parser.ParseNumber(text)
}

// Describe says how the times are read, where that was a choice.
func (k *Clock) Describe() string {
	switch {
	case k.style == asNumber:
		return ", as " + k.parser.Unit.String()
	case k.style == asTimeOfDay:
		return ", as times of day"
	case k.sawOrder && k.parser.Order == timestamp.DayFirst:
		return ", with the day first"
	case k.sawOrder && k.parser.Order == timestamp.MonthFirst:
		return ", with the month first"
	}
	return ""
}

// SampleTimes yields the position and the time of each row whose time is
// readable. It leaves the clock as it was.
func (k *Clock) SampleTimes(rows []table.Row) iter.Seq2[int, int64] {
	return func(yield func(int, int64) bool) {
		defer k.keep()()
		if !k.configured {
			k.configure()
		}
		for i, row := range rows {
			if nanos, _, err := k.Read(row.Cells); err == nil && !yield(i, nanos) {
				return
			}
		}
	}
}

// check fails if most of the rows' times are unreadable.
func (k *Clock) check(rows []table.Row) (err error) {
	defer k.keep()()
	var unread, read int
	for _, row := range rows {
		switch _, text, fault := k.Read(row.Cells); {
		case fault == nil:
			read++
		case len(text) > 0 && row.HasData():
			if unread++; err == nil {
				err = fmt.Errorf("line %d: %s, or give --time-column none", row.Line, ExplainTime(text, fault))
			}
		}
	}
	if unread <= read {
		return nil
	}
	return err
}
