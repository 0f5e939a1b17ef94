package setting

import "testing"

func TestFlagsReadAsTOMLWould(t *testing.T) {
	for text, want := range map[string]string{"1797": "1797", "1h": `"1h"`, "9, 7.94,x": `[9, 7.94, "x"]`, "": `""`} {
		if got := Show(FromText(text)); got != want {
			t.Errorf("%q reads as %s, want %s", text, got, want)
		}
	}
}

func TestNumberTakesWholeNumbersAndNoText(t *testing.T) {
	for value, want := range map[any]bool{2: true, int64(2): true, 2.0: true, "2": false, nil: false} {
		if x, ok := Number(value); ok != want || ok && x != 2 {
			t.Errorf("%#v gives %v, %v", value, x, ok)
		}
	}
}
