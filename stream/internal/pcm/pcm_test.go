package pcm

import (
	"slices"
	"testing"
)

func TestEachFormatInBothByteOrders(t *testing.T) {
	for _, c := range []struct {
		kind, bigEndian string
		want            float64
	}{
		{"int16", "\x80\x01", -32767},
		{"int24", "\x80\x00\x01", -8388607},
		{"int24", "\x7f\xff\xfe", 8388606},
		{"uint16", "\x80\x01", 32769},
		{"uint24", "\x80\x02\x01", 8389121},
		{"uint32", "\xff\xff\xfe\x00", 4294966784},
		{"int32", "\xff\xff\xfe\x00", -512},
		{"float32", "\xc0\x20\x00\x00", -2.5},
		{"float64", "\x3f\xf8\x00\x00\x00\x00\x00\x00", 1.5},
	} {
		sample := []byte(c.bigEndian)
		for _, order := range []string{"be", "le"} {
			format, ok := Lookup(c.kind + order)
			if !ok || format.Size != len(sample) || format.Value(sample) != c.want {
				t.Errorf("%s%s does not read % x as %v", c.kind, order, sample, c.want)
			}
			slices.Reverse(sample)
		}
	}
}

func TestSingleBytes(t *testing.T) {
	for name, want := range map[string]float64{"int8": -1, "uint8": 255} {
		if format, _ := Lookup(name); format.Value([]byte{0xff}) != want {
			t.Errorf("%s does not read ff as %v", name, want)
		}
	}
}

func TestAWideFormatNeedsItsByteOrder(t *testing.T) {
	for _, name := range []string{"", "int16", "float32", "int12le"} {
		if _, ok := Lookup(name); ok {
			t.Errorf("%q is accepted", name)
		}
	}
}
