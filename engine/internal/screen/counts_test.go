package screen

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestMisreadCountsAreNamed(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	hum := func(i int, size float64) int64 {
		return int64(math.Round(size * (math.Sin(float64(i)*0.385) + 0.2*random.NormFloat64())))
	}
	var before int64
	for _, c := range []struct {
		name, want string // a part of the message; empty for none
		value      func(i int) float64
	}{
		{"16 bits", `"int16"`, func(i int) float64 { return float64(uint16(hum(i, 20))) }},
		{"a large signal", `"int16"`, func(i int) float64 { return float64(uint16(hum(i, 9000))) }},
		{"seldom below 0", `"int16"`, func(i int) float64 { return float64(uint16(hum(i, 200) + 230)) }},
		{"12 bits", `"int12"`, func(i int) float64 { return float64(hum(i, 20) & 0xfff) }},
		{"24 bits, with a gain", `"int24"`, func(i int) float64 { return 0.0039 * float64(hum(i, 20)&0xffffff) }},
		{"scaled and rounded", "then scaled", func(i int) float64 { return math.Round(0.4*float64(uint16(hum(i, 20)))) / 100 }},
		{"32 bits", `"int32"`, func(i int) float64 { return float64(uint32(hum(i, 20))) }},
		{"offset binary", `"uint16"`, func(i int) float64 { return float64(int16(hum(i, 20) + 32768)) }},
		{"swapped bytes", "wrong order", func(i int) float64 { return float64(int16(bits.ReverseBytes16(uint16(hum(i, 300) + 1000)))) }},
		{"swapped bytes of a small signal", "wrong order", func(i int) float64 { return float64(int16(bits.ReverseBytes16(uint16(hum(i, 20))))) }},
		{"a signed low byte", "off by 256", func(i int) float64 { x := hum(i, 20) + 1150; return float64(x&^0xff + int64(int8(x))) }},
		{"bytes of two samples", "off by 256", func(i int) float64 {
			x, high := hum(i, 20)+1024, before
			if before = x; i%10 != 9 {
				high = x
			}
			return float64(high&^0xff | x&0xff)
		}},

		{"sound counts", "", func(i int) float64 { return float64(hum(i, 20)) }},
		{"counts in the high byte", "", func(i int) float64 { return float64(256 * hum(i, 20)) }},
		{"noise over the whole range", "", func(int) float64 { return float64(random.IntN(65536)) }},
		{"an overload", "", func(i int) float64 { return float64(min(max(hum(i, 200000), -32768), 32767)) }},
		{"an error code", "", func(i int) float64 { return float64(max(hum(i, 20)+50, int64(i%50/49*65535))) }},
		{"a switch", "", func(i int) float64 { return float64(i / 7 % 2 * 255) }},
		{"impacts", "", func(i int) float64 { return float64(hum(i, 10) + int64(i%50/49*(100+random.IntN(400)))) }},
		{"heavy tails", "", func(int) float64 { return math.Round(5 * random.NormFloat64() / random.NormFloat64()) }},
		{"a valve that opens and shuts", "", func(i int) float64 { return math.Abs(float64(i/20%2*3000) + random.NormFloat64()) }},
		{"a compass", "", func(i int) float64 { return float64((hum(i, 5) + 360) % 360) }},
	} {
		values := make([]float64, countsLooked)
		for i := range values {
			values[i] = c.value(i)
		}
		if got := misreadCounts(values); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s gives %q", c.name, got)
		}
	}
}

func TestAStandstillIsToldFromACoarseClock(t *testing.T) {
	var s Standstill
	send := func(at int64, readings int) (found int) {
		for i := range readings {
			if s.Add(at, float64(i)) {
				found++
			}
		}
		return found
	}
	if send(1, 5)+send(2, 60)+send(3, 400) != 0 || len(s.Append(nil)) != 0 {
		t.Error("bursts are taken for a standstill")
	}
	if send(4, 10_000) != 1 || len(s.Append(nil)) != 1 || send(5, 1) != 0 || len(s.Append(nil)) != 0 {
		t.Error("a standstill is not found once, or does not end")
	}
}
