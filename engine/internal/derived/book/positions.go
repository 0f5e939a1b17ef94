package book

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/base/sheet"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// PositionsKind describes books: each bar's gain in money, from positions of a fixed value.
func PositionsKind() derived.Kind {
	return derived.Kind{
		Keys: []setting.Key{{
			Name: "books", Flag: "book", WholeWatch: true, Files: true, FromFlag: booksFromFlag,
			Usage: "add the series ~NAME, the gain of a `book` such as desk=BTC:250000,ETH:-100000 or desk=desk.csv; may be repeated",
		}},
		Plan: planBooks,
	}
}

func booksFromFlag(texts []string) (any, error) {
	books := map[string]any{}
	for _, text := range texts {
		name, list, _ := strings.Cut(text, "=")
		if books[name] != nil || list == "" {
			return nil, fmt.Errorf("%q is no book, or has another's name: write desk=BTC:250000,ETH:-100000 or desk=desk.csv", text)
		}
		if books[name] = list; !strings.Contains(list, ":") || strings.HasSuffix(strings.ToLower(list), ".csv") {
			continue
		}
		values := map[string]any{}
		for item := range strings.SplitSeq(list, ",") {
			colon := strings.LastIndexByte(item, ':')
			symbol := strings.TrimSpace(item[:max(colon, 0)])
			if symbol == "" || values[symbol] != nil {
				return nil, fmt.Errorf("%q is no position, or is given twice: write a symbol and its value, as in BTC:250000", item)
			}
			values[symbol] = setting.FromText(strings.TrimSpace(item[colon+1:]))
		}
		books[name] = values
	}
	return books, nil
}

func planBooks(w *derived.Watch) (specs []*derived.Spec, err error) {
	books, ok := w.Keys["books"].(map[string]any)
	switch {
	case w.Keys["books"] == nil, w.Once:
		return nil, nil
	case !ok:
		return nil, errors.New("books must be a table of books, as in books = { desk = { BTC = 250000, ETH = -100000 } }")
	case w.Bar == 0 || !w.Chain.LogReturns:
		return nil, errors.New(`books line up the returns of prices by their times: they need times, and a preset such as "book"`)
	}
	for _, name := range slices.Sorted(maps.Keys(books)) {
		values, err := readPositions(books[name])
		if err == nil && (name == "" || "~"+name == MarketName) {
			err = errors.New("give it another name")
		}
		if err != nil {
			return nil, fmt.Errorf("the book %q: %w", name, err)
		}
		legs := slices.Sorted(maps.Keys(values))
		specs = append(specs, &derived.Spec{
			Name: "~" + name, Legs: legs, Positive: true, Gains: true,
			Formula: fmt.Sprintf("positions %x", sha256.Sum256(fmt.Appendf(nil, "%#v", values))),
			New:     func(bool) derived.Combiner { return newDesk(w, legs, values) },
		})
	}
	return specs, nil
}

// readPositions returns the value of each symbol, from a table or a file.
func readPositions(book any) (values map[string]float64, err error) {
	values = map[string]float64{}
	switch book := book.(type) {
	case setting.File:
		if err = addRows(values, book.Text); err != nil {
			err = fmt.Errorf("%s: %w", book.Path, err)
		}
	case map[string]any:
		err = addTable(values, "", book)
	default:
		err = errors.New("it must be a table of symbols and values, or the path of a CSV file")
	}
	maps.DeleteFunc(values, func(_ string, value float64) bool { return value == 0 })
	for symbol := range values {
		if strings.HasPrefix(symbol, "~") || symbol == "" {
			err = cmp.Or(err, fmt.Errorf("%q is not a symbol of the feed", symbol))
		}
	}
	if err == nil && len(values) == 0 {
		err = errors.New("it has no position other than 0: add one, or remove the book")
	}
	return values, err
}

// addTable also takes the tables that TOML makes of a symbol with a dot, such as BRK.B.
func addTable(values map[string]float64, prefix string, table map[string]any) error {
	for _, symbol := range slices.Sorted(maps.Keys(table)) {
		if inner, isTable := table[symbol].(map[string]any); isTable {
			if err := addTable(values, prefix+symbol+".", inner); err != nil {
				return err
			}
			continue
		}
		value, isNumber := setting.Number(table[symbol])
		if !isNumber || !maths.Finite(value) {
			return fmt.Errorf("%s = %s: give the position's value in money, negative if it is short", prefix+symbol, setting.Show(table[symbol]))
		}
		values[prefix+symbol] += value
	}
	return nil
}

// addRows adds up the rows of a symbol.
func addRows(values map[string]float64, text string) error {
	columns, rows, err := sheet.Read(text)
	if err != nil {
		return err
	}
	find := func(names ...string) string {
		if at := slices.IndexFunc(names, func(name string) bool { return slices.Contains(columns, name) }); at >= 0 {
			return names[at]
		}
		return ""
	}
	symbol, value := find("symbol", "ticker", "series", "name"), find("value", "notional", "exposure", "position", "amount")
	if symbol == "" || value == "" {
		return fmt.Errorf("its first line is %q: begin it with symbol,value, and give each position's value in money", strings.Join(columns, ","))
	}
	for _, row := range rows {
		x, err := row.Number(value)
		if err != nil {
			return err
		}
		values[row.Cells[symbol]] += x
	}
	return nil
}
