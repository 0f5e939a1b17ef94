package payload

import (
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/stream"
)

func TestCompanionComesWithEveryReadingOfItsRecord(t *testing.T) {
	known := func(x float32) stream.Companion { return stream.Companion{Value: x, Known: true} }
	for message, want := range map[string][]stream.Companion{
		`{"x": 1, "rpm": 0}`:                  {known(0)},
		`{"x": [1, 2], "rpm": "1500"}`:        {known(1500), known(1500)},
		`{"x": [1, 2], "rpm": [1500, 1510]}`:  {known(1500), known(1510)},
		`[{"x": 1, "rpm": 900}, {"x": 2}]`:    {known(900), {}},
		`{"x": 1, "rpm": null}`:               {{}},
		`{"x": 1, "rpm": 1e300}`:              {{}},
		"pump x=1,rpm=1500i 1700000000000000": {known(1500)},
	} {
		d, err := NewDecoder(Config{Value: "x", Companion: "rpm", Rate: 100, Gain: 2})
		if err != nil {
			t.Fatal(err)
		}
		var got []stream.Companion
		for _, r := range d.Decode(nil, []byte(message)) {
			if got = append(got, r.Companion); r.Drop != "" {
				t.Errorf("%s: %s", message, r.Detail)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %v", message, got)
		}
	}
}
