package prices

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/market"
)

// namesShown are the members that an alert about the market names.
const namesShown = 3

// addBreadth says, of a move of the market, how many members it took along, and which most.
func addBreadth(series *rule.Series, a *rule.Alert) {
	whole, isMarket := series.Origin.(market.Whole)
	if !isMarket {
		return
	}
	moves, sign, verb := whole.Moves(a.ChangeTime.UnixNano()), 1.0, "rose"
	if a.Direction == rule.Down {
		sign, verb = -1, "fell"
	}
	members := len(moves)
	moves = slices.DeleteFunc(moves, func(m market.Move) bool { return sign*m.Value <= 0 })
	a.Add("members", float64(members), "")
	a.Add("breadth", float64(len(moves))/float64(members), "")
	if len(moves) > 0 {
		a.Message += fmt.Sprintf("; %d of %d members %s, most of all %s", len(moves), members, verb, largest(moves, sign, market.Percent))
	}
}

// largest names the members whose values, times a sign, are the largest.
func largest(moves []market.Move, sign float64, words func(float64) string) string {
	slices.SortStableFunc(moves, func(a, b market.Move) int {
		return cmp.Or(cmp.Compare(sign*b.Value, sign*a.Value), cmp.Compare(a.Name, b.Name))
	})
	var names []string
	for _, m := range moves[:min(len(moves), namesShown)] {
		names = append(names, fmt.Sprintf("%s (%s)", m.Name, words(m.Value)))
	}
	return strings.Join(names, ", ")
}
