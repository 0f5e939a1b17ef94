package number

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/ouwatch/ouwatch/stream"
)

func TestParseMatchesStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	texts := []string{"-0", "-0.0", ".5", "5.", "+1", "007", "1E5", "1e-400", "999999999999999", "0.0000000000001"}
	for range 100000 {
		value := random.NormFloat64() * math.Pow10(random.IntN(20)-8)
		texts = append(texts, strconv.FormatFloat(value, 'f', random.IntN(16)-1, 64))
	}
	for _, text := range texts {
		want, _ := strconv.ParseFloat(text, 64)
		if got, reason := Parse([]byte(text)); reason != "" || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s gives %v, %q; want %v", text, got, reason, want)
		}
	}
}

func TestParseReasons(t *testing.T) {
	for want, texts := range map[stream.Reason][]string{
		stream.Null:       {"", " ", "null", "N/A", "#N/A", "None", "-", "."},
		stream.NaN:        {"NaN", "-nan"},
		stream.Infinite:   {"Inf", "-Infinity", "1e999"},
		stream.NotANumber: {"0x10", "1_000", "1,5", "1.2.3", "1e", "--1", "true", "1 2"},
	} {
		for _, text := range texts {
			if value, got := Parse([]byte(text)); got != want || value != 0 {
				t.Errorf("%q gives %v, %q; want %q", text, value, got, want)
			}
		}
	}
}
