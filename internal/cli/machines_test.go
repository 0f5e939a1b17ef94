package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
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
	for name, rate := range map[string]int{"cwru_ball_48k": 48000, "cwru_normal_48k": 48000, "ims_healthy": 20000} {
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

func TestWalkThroughPumpPagesAtAnySizeOfImpact(t *testing.T) {
	for _, impact := range []string{"3", "9"} {
		pump := succeed(t, "", "simulate --dt 0.0005 spectrum n=120000 impact=0 then spectrum n=20000 impact="+impact).stdout
		estimates, raised := succeed(t, pump, "replay --json --preset vibration --unit g", "-").messages(t)
		if len(raised) != 1 || !strings.Contains(raised[0].Message, "knocks at") {
			t.Errorf("impact=%s: %+v", impact, raised)
		}
		if at := slices.IndexFunc(estimates, func(e *engine.Estimate) bool { return len(e.Warnings) > 0 }); at >= 0 {
			t.Errorf("impact=%s: %+v", impact, estimates[at].Warnings)
		}
	}
}

func TestFrozenSensorPages(t *testing.T) {
	var input strings.Builder
	rng := rand.New(rand.NewPCG(1, 0))
	for i := range 24000 {
		fmt.Fprintln(&input, math.Round(1000+20*tone(49, float64(i)/400)+4*rng.NormFloat64()))
	}
	input.WriteString("1020\n" + strings.Repeat("1003\n", 6000))
	estimates, raised := succeed(t, input.String(), "replay --json --preset vibration --rate 400", "-").messages(t)
	last := estimates[len(estimates)-1]
	warned := slices.ContainsFunc(last.Warnings, func(w engine.Warning) bool { return w.Code == "sensor" })
	if len(raised) != 1 || raised[0].Rule != "sensor" || raised[0].ChangeSeq != 24002 || last.Health != "warning" || !warned {
		t.Errorf("%s, %+v, %+v", last.Health, last.Warnings, raised)
	}
}

func TestFaultsOfCWRUsBearings(t *testing.T) {
	for file, want := range map[string]string{"normal_48k": "", "ball_48k": "", "inner_race_48k": "inner_race", "outer_race_12k": "outer_race"} {
		for _, bearing := range []string{"--bearing 9,7.94,39.04", "--defect-orders 5.415,3.585,0.398,2.357"} {
			flags := "--model spectrum --unit g --rpm 1797 " + bearing + " --rate " + file[len(file)-3:len(file)-1] + "000"
			if got := fitted(t, "", flags, testenv.Data(t, "vibration/cwru_"+file+".csv")).Fault; got != want {
				t.Errorf("%s with %s has the fault %q", file, bearing, got)
			}
		}
	}
}

func TestSpeedComesFromAColumnOrAField(t *testing.T) {
	var rows, blocks strings.Builder
	rows.WriteString("speed,x\n")
	for snapshot, rpm := range []float64{1500, 1800, 2400} {
		values := make([]string, 1024)
		for i := range values {
			values[i] = fmt.Sprint(0.5*tone(rpm/60, float64(i)/2048) + 0.01*math.Sin(float64(i*i)))
			fmt.Fprintf(&rows, "%g,%s\n", rpm, values[i])
		}
		fmt.Fprintf(&blocks, `{"time":%d,"rate":2048,"speed":%g,"x":[%s]}`+"\n", 1700000000+10*snapshot, rpm, strings.Join(values, ","))
	}
	const flags = "replay --json --preset vibration --unit g --machine-class group2_rigid --rpm speed"
	for more, input := range map[string]string{" --rate 2048 --snapshot 1024/10s": rows.String(), "": blocks.String()} {
		estimates, _ := succeed(t, input, flags+more, "-").messages(t)
		if len(estimates) != 3 {
			t.Fatalf("%d estimates", len(estimates))
		}
		for i, hz := range []float64{25, 30, 40} {
			wantParam(t, estimates[i], "spectrum", "shaft_hz", hz, 1e-9)
			wantParam(t, estimates[i], "spectrum", "order1", 0.5/math.Sqrt2, 0.01)
			if e := estimates[i]; e.Zone != "D" || e.Fault != "imbalance" {
				t.Errorf("at %g Hz: zone %q, fault %q", hz, e.Zone, e.Fault)
			}
		}
	}
}
