package rolling

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestRowsKeepTheirTimesUntilTicksFollow(t *testing.T) {
	var readings []Reading
	for _, second := range []int64{0, 300, 600, 590, 610, 630, 661} {
		readings = append(readings, Reading{epoch + second*1e9, float64(second)})
	}
	got := takeAll(IntakeConfig{Bar: time.Minute}, readings)
	var bars [][2]int64
	for _, p := range got.Points {
		bars = append(bars, [2]int64{(p.Time - epoch) / 1e9, int64(p.Value)})
	}
	if want := [][2]int64{{0, 0}, {300, 300}, {600, 600}, {660, 630}, {720, 661}}; !slices.Equal(bars, want) || len(got.Late) != 1 {
		t.Errorf("got %v, and %d late", bars, len(got.Late))
	}
}

func TestOnlyWhatThreeTradesAgreeOnIsAMove(t *testing.T) {
	prices := slices.Repeat([]float64{100}, 130)
	prices[70], prices[71], prices[119] = 90, 90, 110
	copy(prices[125:], []float64{95, 94, 96, 93, 93})
	var readings []Reading
	for i, price := range prices {
		readings = append(readings, Reading{epoch + int64(i)*1e9, price})
	}
	got := takeAll(IntakeConfig{Bar: time.Minute, Transform: LogReturn, Moves: true}, readings)
	if want := []Move{{epoch + 127e9, math.Log(96.0 / 110)}}; !slices.Equal(got.Moves, want) || got.Points[0].Unconfirmed != math.Log(1.1) {
		t.Errorf("got %+v", got)
	}
}
