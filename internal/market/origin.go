package market

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/volatility"
)

// This file has what the market's series tells the rules and the models.

// OwnMove is the origin of a member's bar.
type OwnMove struct {
	// Common is the sum, over all its bars, of its beta times the market's return.
	Common float64
	// Wildness is how many times their usual size the members' own moves were in this bar, if
	// that is over 1.
	Wildness float64
	Beta     float64
	BetaSE   float64
}

// Whole is the origin of a bar of the market itself.
type Whole interface {
	// Moves returns each member's log return since about a time.
	Moves(since int64) []Move
	// Tails returns the members' own moves in the latest bar, and their pooled tail index.
	Tails() *Tails
}

// Move is a number of one member's.
type Move struct {
	Name  string
	Value float64
}

// Tails is the tails of all members' own moves together.
type Tails struct {
	Index volatility.Index `cbor:"Index"`
	// Variance is the long-run variance of one bar's effect on the index. It allows for
	// what the members and the bars have in common.
	Variance float64 `cbor:"Variance"`

	// Latest are the standardised own moves of the latest bar, and Mean their cosines' mean.
	Latest []Move             `cbor:"-"`
	Mean   volatility.Cosines `cbor:"-"`
}

// Alpha returns the index and its standard error.
func (t *Tails) Alpha() (alpha, se float64) {
	alpha, _ = t.Index.Alpha()
	return alpha, math.Sqrt(t.Variance / min(t.Index.Count, volatility.IndexMemory))
}

// Position is one of a book's, with its share of the book's worst losses.
type Position struct {
	Name         string
	Value, Share float64
}

// Book is what a book tells the model of its risk.
type Book struct {
	Positions []Position
	// Unpriced is the usual size of a bar's gain on the positions that have no fresh price.
	Unpriced float64
}
