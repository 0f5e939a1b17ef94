package arrays

import (
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"
)

// cellForm is what a number format makes of a number.
type cellForm string

const (
	plain    cellForm = ""
	date     cellForm = "date"
	clock    cellForm = "clock"
	dateTime cellForm = "datetime"
	elapsed  cellForm = "elapsed" // as in [h]:mm:ss
)

// builtInForm returns the form of a format that has only a number (ECMA-376 part 1,
// 18.8.30). Those from 27 to 36 and from 50 on are East Asian and Thai.
func builtInForm(id int) cellForm {
	switch {
	case id == 22 || id == 77:
		return dateTime
	case id == 46 || id == 79:
		return elapsed
	case id >= 18 && id <= 21, id == 32, id == 33, id == 45, id == 47, id == 75, id == 76, id == 78, id == 80:
		return clock
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return date
	}
	return plain
}

// customForm returns the form of a format's code, such as yyyymmdd.
func customForm(code string) cellForm {
	parser := nfp.NumberFormatParser()
	sections := parser.Parse(code)
	if len(sections) == 0 {
		return plain
	}
	var letters string
	for _, token := range sections[0].Items {
		switch token.TType {
		case nfp.TokenTypeElapsedDateTimes:
			return elapsed
		case nfp.TokenTypeDateTimes:
			letters += strings.ToLower(token.TValue)
		}
	}
	hasDate := strings.ContainsAny(letters, "yde")
	switch hasClock := strings.ContainsAny(letters, "hs"); {
	case hasClock && hasDate:
		return dateTime
	case hasClock:
		return clock
	case hasDate || strings.Contains(letters, "m"): // without hours or seconds, m is the month
		return date
	}
	return plain
}

// markTimeFormats replaces each number format, in memory, by one that shows the
// name of its form. The library tells a cell's style only by loading its whole
// sheet, but shows its text as it streams.
func markTimeFormats(book *excelize.File) error {
	styles := book.Styles
	if styles == nil || styles.CellXfs == nil {
		return nil
	}
	custom := map[int]cellForm{}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = customForm(format.FormatCode)
		}
	}
	ownStyles := len(styles.CellXfs.Xf)
	marks := map[cellForm]*int{}
	for _, form := range []cellForm{date, clock, dateTime, elapsed} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(strconv.Quote(string(form)))})
		if err != nil {
			return err
		}
		marks[form] = styles.CellXfs.Xf[style].NumFmtID
	}
	for i := range ownStyles {
		if style := &styles.CellXfs.Xf[i]; style.NumFmtID != nil {
			form, ok := custom[*style.NumFmtID]
			if !ok {
				form = builtInForm(*style.NumFmtID)
			}
			style.NumFmtID = marks[form]
		}
	}
	return nil
}

// formOf returns the form of a number in a workbook whose formats are marked.
func formOf(stored, shown string) cellForm {
	days, _ := strconv.ParseFloat(stored, 64)
	switch form := cellForm(shown); {
	case form == clock && days >= 1: // the format hides the date
		return dateTime
	case form == date, form == clock, form == dateTime, form == elapsed:
		return form
	}
	return plain
}
