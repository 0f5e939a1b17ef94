package main

import (
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/dev/rig"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model/spectrum"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// knockCase is a recording, and the published rate of its impacts, or 0.
type knockCase struct {
	name, file string
	rate, hz   float64
}

func knockCases() []knockCase {
	return []knockCase{
		{"outer race", "cwru_outer_race_12k.csv", 12000, 107.4},
		{"inner race", "cwru_inner_race_48k.csv", 48000, 162.2},
		{"healthy", "cwru_normal_48k.csv", 48000, 0},
	}
}

// knockScore counts the rates that are within 2% of the published one, and the others.
type knockScore struct{ right, wrong int }

func (s *knockScore) add(found, published float64) {
	right := math.Abs(found-published) < 0.02*published
	s.right, s.wrong = s.right+count(right), s.wrong+count(found > 0 && !right)
}

func (s knockScore) String() string { return fmt.Sprintf("%d, %d", s.right, s.wrong) }

// score adds stable noise to seconds of the recording. Its α is from 1.2 to 1.5, and its
// scale from 0.3 to 1 of the recording's deviation.
func (c knockCase) score(seconds int) (ours, squared knockScore, err error) {
	values, err := readVibration(c.file, "")
	if err != nil {
		return ours, squared, err
	}
	rng, deviation, n := rand.New(rand.NewPCG(6, 28)), stat.StdDev(values, nil), int(c.rate)
	setup := trial.Standard(spectrum.Spec())
	setup.Input.DT = 1 / c.rate
	for range seconds {
		second := slices.Clone(values[rng.IntN(len(values)-n):][:n])
		rig.AddImpulses(second, 1.2+0.3*rng.Float64(), (0.3+0.7*rng.Float64())*deviation, rng)
		knock, _ := setup.Whole(trial.Series{Values: second}).Get("knock_hz")
		ours.add(knock.Value, c.hz)
		squared.add(squaredEnvelopeRate(second), c.hz)
	}
	return ours, squared, nil
}

// squaredEnvelopeRate is the usual method, for one second: the highest line up to 500 Hz in
// the spectrum of the squared envelope, if it is beyond chance. It is given the band from
// 2 to 5 kHz, in which these bearings ring, as an engineer would choose it.
func squaredEnvelopeRate(second []float64) float64 {
	const low, high, highest, beyondChance = 2000, 5000, 500, 20
	lines := make([]complex128, 2*(high-low)) // twice as many, so that the square has room
	copy(lines, fourier.NewFFT(len(second)).Coefficients(nil, second)[low:high])
	squares := make([]float64, len(lines))
	for i, z := range fourier.NewCmplxFFT(len(lines)).Sequence(nil, lines) {
		squares[i] = math.Pow(cmplx.Abs(z), 2)
	}
	power, floor := make([]float64, highest), make([]float64, highest)
	for k, z := range fourier.NewFFT(len(squares)).Coefficients(nil, window.Hann(squares))[:highest] {
		power[k] = math.Pow(cmplx.Abs(z), 2)
	}
	spectral.Floor(floor, power)
	for _, p := range spectral.Peaks(make([]spectral.Peak, 0, 1), power, floor, 5, beyondChance) {
		return p.Line
	}
	return 0
}

// knocksStudy scores knock_hz under impulsive noise.
func knocksStudy(w io.Writer) error {
	const seconds = 200
	rows := [][]string{{"bearing", "`knock_hz`: right, wrong", "squared envelope: right, wrong"}}
	for _, c := range knockCases() {
		ours, squared, err := c.score(seconds)
		if err != nil {
			return err
		}
		rows = append(rows, []string{c.name, ours.String(), squared.String()})
	}
	printTable(w, rows)
	return nil
}
