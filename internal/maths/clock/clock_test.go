package clock

import (
	"slices"
	"testing"
	"time"
)

const minute, night = float64(time.Minute), float64(17 * time.Hour)

func TestOneNightDoesNotSetThePaceButASlowerFeedDoes(t *testing.T) {
	for _, p := range []Pace{OfReadings, OfLegs, OfBars, OfSensors} {
		step := p.Learn(p.Learn(0, minute), night)
		if step <= minute || step > 1.5*minute {
			t.Errorf("%+v: after a night the step is %v", p, time.Duration(step))
		}
		for range 500 {
			step = p.Learn(step, 5*minute)
		}
		if step < 4.9*minute || step > 5*minute {
			t.Errorf("%+v: at five minutes the step is %v", p, time.Duration(step))
		}
	}
}

func TestABreakIsLongInStepsAndInTime(t *testing.T) {
	const day = 24 * 60 * minute
	if !Break.Is(night, minute) || Break.Is(20*minute, minute) || Break.Is(3*day, day) || !Dropout.Is(20*minute, minute) {
		t.Error("a night is a break, and a thin market's pause or a weekend of daily bars is none")
	}
}

func TestMeanCountsNightsButNoStepBack(t *testing.T) {
	var m Mean
	m.Add(0, 10)
	m.Add(10, 100)
	if m.Add(100, 50); m.Step != 50 {
		t.Errorf("the mean step is %v", m.Step)
	}
}

func TestChangeOfPaceIsNotAWeekendOrAThinMarket(t *testing.T) {
	changes := func(steps ...float64) (at []int) {
		var c Change
		for i, step := range steps {
			if c.Add(step) > 0 {
				at = append(at, i)
			}
		}
		return at
	}
	weeks, minutes := slices.Repeat([]float64{1440, 1440, 1440, 1440, 4320}, 20), slices.Repeat([]float64{1}, 100)
	thin := slices.Repeat([]float64{1, 7, 30, 12, 2, 9, 14, 14, 3, 20, 11, 5, 8, 25, 1, 1, 1, 1, 1}, 20)
	if got := changes(slices.Concat(weeks, minutes, []float64{5, 5, 5, 5, 5})...); !slices.Equal(got, []int{103, 203}) {
		t.Errorf("days, minutes and five minutes change at %v", got)
	}
	if got := changes(thin...); got != nil {
		t.Errorf("a thin market changes at %v", got)
	}
}
