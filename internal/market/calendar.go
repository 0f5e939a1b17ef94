// Package market holds what is known of a market besides its prices: its trading hours,
// its splits and dividends, and what a derived series can tell of one of its moves.
package market

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/sheet"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Calendar is a file of trading hours, splits and dividends. docs/returns.md has its format.
type Calendar struct {
	zone    *time.Location
	symbols map[string]*Schedule // under "" is what applies to all
}

// Schedule is the calendar of one symbol.
type Schedule struct {
	zone    *time.Location
	weekly  map[time.Weekday][]session
	dates   map[int64][]session // by the Unix time of their midnight; empty if it is closed
	actions []action            // in order of time
}

// session is in minutes from midnight. One that closes on the next day passes 24 hours.
type session struct{ open, close int }

// action is a split or a dividend, from the midnight of the first day that trades without it.
type action struct {
	at              int64
	split, dividend float64
}

var calendarColumns = []string{"date", "symbol", "open", "close", "split", "dividend"}

// ParseCalendar reads a calendar whose dates and times are in a zone.
func ParseCalendar(text string, zone *time.Location) (*Calendar, error) {
	columns, rows, err := sheet.Read(text)
	if err != nil {
		return nil, err
	}
	unknown := slices.ContainsFunc(columns, func(name string) bool { return name != "" && name != "note" && !slices.Contains(calendarColumns, name) })
	if unknown || !slices.Contains(columns, "date") {
		return nil, fmt.Errorf("its first line is %q: name the column date, and any of %s and note", strings.Join(columns, ","), strings.Join(calendarColumns[1:], ", "))
	}
	c := &Calendar{zone: zone, symbols: map[string]*Schedule{}}
	for _, row := range rows {
		symbol := row.Cells["symbol"]
		if c.symbols[symbol] == nil {
			c.symbols[symbol] = newSchedule(zone)
		}
		if err := c.symbols[symbol].add(row); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func newSchedule(zone *time.Location) *Schedule {
	return &Schedule{zone: zone, weekly: map[time.Weekday][]session{}, dates: map[int64][]session{}}
}

// For returns the schedule of a symbol, in which its own hours for a day replace those
// of all. A nil calendar has a nil schedule.
func (c *Calendar) For(symbol string) *Schedule {
	if c == nil {
		return nil
	}
	all, own := c.symbols[""], c.symbols[symbol]
	if all == nil || own == nil || own == all {
		return cmp.Or(own, all)
	}
	s := newSchedule(c.zone)
	for _, from := range []*Schedule{all, own} {
		maps.Copy(s.weekly, from.weekly)
		maps.Copy(s.dates, from.dates)
		s.actions = append(s.actions, from.actions...)
	}
	s.sortActions()
	return s
}

func (s *Schedule) sortActions() {
	slices.SortStableFunc(s.actions, func(a, b action) int { return cmp.Compare(a.at, b.at) })
}

func (s *Schedule) add(row sheet.Row) error {
	day, notADate := time.ParseInLocation(time.DateOnly, row.Cells["date"], s.zone)
	weekdays := parseWeekdays(row.Cells["date"])
	hasAction := row.Cells["split"] != "" || row.Cells["dividend"] != ""
	switch {
	case notADate != nil && (weekdays == nil || hasAction):
		return row.Errorf("date", "is not a date such as 2024-11-29 or, for hours, weekdays such as mon-fri")
	case hasAction:
		if err := s.addAction(row, day); err != nil || row.Cells["open"] == "" {
			return err
		}
	}
	hours, err := parseHours(row)
	if notADate == nil {
		s.dates[day.Unix()] = append(s.dates[day.Unix()], hours...)
	}
	for _, weekday := range weekdays {
		s.weekly[weekday] = append(s.weekly[weekday], hours...)
	}
	return err
}

func (s *Schedule) addAction(row sheet.Row, day time.Time) (err error) {
	a := action{at: day.UnixNano(), split: 1}
	if text := row.Cells["split"]; text != "" {
		after, before, _ := strings.Cut(strings.ReplaceAll(text, "/", ":"), ":")
		shares, _ := strconv.ParseFloat(after, 64)
		per, _ := strconv.ParseFloat(cmp.Or(before, "1"), 64)
		if a.split = shares / per; !(a.split > 0) || !maths.Finite(a.split) {
			return row.Errorf("split", "is not a ratio of new shares to old, such as 7:1 or 1:10")
		}
	}
	if row.Cells["dividend"] != "" {
		if a.dividend, err = row.Number("dividend"); err == nil && a.dividend < 0 {
			err = row.Errorf("dividend", "is negative: give the cash that is paid for a share")
		}
	}
	s.actions = append(s.actions, a)
	s.sortActions()
	return err
}

// parseWeekdays reads "sat" or "mon-fri", and returns nil for anything else.
func parseWeekdays(text string) (days []time.Weekday) {
	find := func(name string) time.Weekday {
		for day := range time.Weekday(7) {
			if len(name) >= 3 && strings.HasPrefix(strings.ToLower(day.String()), strings.ToLower(name)) {
				return day
			}
		}
		return -1
	}
	from, to, _ := strings.Cut(text, "-")
	first, last := find(from), find(cmp.Or(to, from))
	for day := first; first >= 0 && last >= 0 && !slices.Contains(days, last); day = (day + 1) % 7 {
		days = append(days, day)
	}
	return days
}

// parseHours returns the row's session, or none if it says "closed".
func parseHours(row sheet.Row) ([]session, error) {
	if strings.EqualFold(row.Cells["open"], "closed") {
		return nil, nil
	}
	var minutes [2]int
	for i, column := range []string{"open", "close"} {
		var hour, minute int
		if _, err := fmt.Sscanf(row.Cells[column], "%d:%d", &hour, &minute); err != nil || hour < 0 || minute < 0 || minute > 59 ||
			hour*60+minute > minutesPerDay || strings.ContainsAny(row.Cells[column], "aApP") {
			return nil, row.Errorf(column, `is not a time such as 16:00, and open is not "closed"`)
		}
		minutes[i] = hour*60 + minute
	}
	if minutes[1] <= minutes[0] {
		minutes[1] += minutesPerDay
	}
	return []session{{minutes[0], minutes[1]}}, nil
}

const minutesPerDay = 24 * 60
