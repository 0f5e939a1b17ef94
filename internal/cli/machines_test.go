package cli

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func healthsOf(estimates []*engine.Estimate, series string) (healths []string) {
	for _, e := range estimates {
		if e.Series == series {
			healths = append(healths, e.Health)
		}
	}
	return slices.Compact(healths)
}

func TestSteadyBearingsAreHealthy(t *testing.T) {
	for name, rate := range map[string]int{"cwru_ball_48k": 48000, "cwru_outer_race_12k": 12000, "ims_healthy": 20000} {
		flags := fmt.Sprint("replay --json --preset vibration --hop 512 --rate ", rate)
		estimates, raised := succeed(t, "", flags, testenv.Data(t, "vibration/"+name+".csv")).messages(t)
		if healths := healthsOf(estimates, name); len(raised) > 0 || !slices.Equal(healths, []string{"learning", "ok"}) {
			t.Errorf("%s: %v, %+v", name, healths, raised)
		}
	}
}

func TestFanThatStopsAndStartsIsHealthy(t *testing.T) {
	input := "x,y,z\n"
	for _, state := range []string{"off", "low", "off", "low"} {
		data, err := os.ReadFile(testenv.Data(t, "vibration/fan_"+state+".csv"))
		if err != nil {
			t.Fatal(err)
		}
		input += strings.TrimPrefix(string(data), "x,y,z\n")
	}
	estimates, raised := succeed(t, input, "replay --json --preset vibration --rate 200 --column x,y,z --series fan", "-").messages(t)
	want := []string{"stopped", "learning", "ok", "stopped", "ok"}
	if got := healthsOf(estimates, "fan.y"); len(raised) > 0 || !slices.Equal(got, want) {
		t.Errorf("%v, %+v", got, raised)
	}
}

func TestKnockIsAtThePublishedDefectRate(t *testing.T) {
	fit := func(name, rate string) *engine.Estimate {
		return fitted(t, "", "--model spectrum --rate "+rate, testenv.Data(t, "vibration/"+name+".csv"))
	}
	wantParam(t, fit("cwru_inner_race_48k", "48000"), "spectrum", "knock_hz", 162, 0.02*162)
	wantParam(t, fit("cwru_outer_race_12k", "12000"), "spectrum", "knock_hz", 107.5, 0.02*107.5)
	if knock, ok := fit("cwru_normal_48k", "48000").Model("spectrum").Param("knock_hz"); ok {
		t.Errorf("a normal bearing knocks at %v", knock.Value)
	}
}

// signal returns two seconds of a function of time, at 5 kHz.
func recording(at func(seconds float64) float64) string {
	var text strings.Builder
	for i := range 10000 {
		fmt.Fprintln(&text, at(float64(i)/5000))
	}
	return text.String()
}

func tone(hz, seconds float64) float64 { return math.Sin(2 * math.Pi * hz * seconds) }

func TestLevelOfAKnownSine(t *testing.T) {
	e := fitted(t, recording(func(s float64) float64 { return 1 + 0.5*tone(53, s) }), "--model level,spectrum --rate 5000 --unit g", "-")
	rms := 0.5 / math.Sqrt2
	// The stretch holds whole cycles, so only the taper and the sampling of the peak err.
	for name, want := range map[string]float64{"rms": rms, "peak": 0.5, "crest": math.Sqrt2, "kurtosis": 1.5, "velocity": 9806.65 * rms / (2 * math.Pi * 53)} {
		wantParam(t, e, "level", name, want, 0.002*want)
	}
	wantParam(t, e, "spectrum", "peak_hz", 53, 0.02)
}

func TestBandAndEnvelopeRecoverAModulation(t *testing.T) {
	input := recording(func(s float64) float64 { return 9.8 + 3*tone(40, s) + (1+0.5*tone(17, s))*tone(1200, s) })
	e := fitted(t, input, "--model level,spectrum,stable --rate 5000 --transform band(800,1800),envelope", "-")
	wantParam(t, e, "spectrum", "peak_hz", 17, 0.1)
	wantParam(t, e, "level", "rms", 0.5/math.Sqrt2, 0.01) // the filters' first samples err
	wantParam(t, e, "stable", "location", 1, 0.02)
}

func TestALoggersFaultsAreMendedOrNamed(t *testing.T) {
	logged := func(header string, row func(i int, count int16) string) string {
		var rows strings.Builder
		rows.WriteString(header)
		for i := range 4800 {
			rows.WriteString(row(i, int16(200*math.Sin(2*math.Pi*49*float64(i)/800))+int16(i*i%7)) + "\n")
		}
		return rows.String()
	}
	wholeSeconds := logged("time,x\n", func(i int, count int16) string { return fmt.Sprint(1_700_000_000+(i+300)/800, ",", count) })
	unsigned := logged("x\n", func(_ int, count int16) string { return fmt.Sprint(uint16(count)) })
	labview := logged("LabVIEW Measurement\t\nChannels\t1\nY_Unit_Label\tg\nDelta_X\t0.00125\nX_Value\tx\n", func(_ int, count int16) string { return fmt.Sprint("\t", count) })
	for _, c := range [][3]string{
		{wholeSeconds, "", "peak_hz 49"}, {wholeSeconds, "--rate 800", "peak_hz 49"}, {labview, "", "velocity"},
		{unsigned, "--rate 800", "--count-type int16"}, {unsigned, "--rate 800 --count-type int16", "rms 141"},
	} {
		mentions(t, succeed(t, c[0], "replay --preset vibration - "+c[1]).stdout, c[2])
	}
}
