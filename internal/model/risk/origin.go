package risk

import (
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/model"
)

// This file reports what the market or a book knows of a series, beyond its returns.

// alpha is that of all members' own moves for the market, and otherwise the series' own.
func (m *estimator) alpha(origin any) (alpha, se float64) {
	if whole, ok := origin.(market.Whole); ok && whole.Tails().Index.Count > 0 {
		return whole.Tails().Alpha()
	}
	return m.Volatility.Index.Alpha()
}

// unpricedFactor returns what adds a book's unpriced positions to its forecast.
func (m *estimator) unpricedFactor(origin any) float64 {
	if book, ok := origin.(*market.Book); ok {
		return 1 + book.Unpriced/m.Volatility.Level
	}
	return 1
}

func (m *estimator) reportOrigin(out *model.Result, origin any, shortfall float64) {
	switch origin := origin.(type) {
	case *market.OwnMove:
		if m.Beta == nil {
			m.Beta = new([2]float64)
		}
		*m.Beta = [2]float64{origin.Beta, origin.BetaSE}
	case *market.Book:
		shares := model.Detail{Name: "shortfall", Title: "Each position's share of es99", Columns: []string{"position", "share", "amount"}}
		for _, p := range origin.Positions {
			shares.Rows = append(shares.Rows, model.DetailRow{Name: p.Name, Values: []float64{p.Value, p.Share, p.Share * shortfall}})
		}
		out.Details = append(out.Details, shares)
	}
	if m.Beta != nil {
		out.AddNormal("beta", m.Beta[0], m.Beta[1])
	}
}
