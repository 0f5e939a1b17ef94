package record

import (
	"errors"
	"testing"

	"github.com/fxamacker/cbor/v2"
)

type series struct{ Name string }

func TestRecordsAreReadInTurn(t *testing.T) {
	data, _ := Append(nil, &series{"a"})
	old, _ := cbor.Marshal(record[series]{Version: 1, Body: series{"b"}})
	first, rest, err := Read[series](append(data, old...))
	if err != nil || first.Name != "a" {
		t.Fatal(first, err)
	}
	if second, rest, err := Read[series](rest); err != nil || second.Name != "b" || len(rest) > 0 {
		t.Error(second, rest, err)
	}
}

func TestNewerIsToldFromDamaged(t *testing.T) {
	whole, _ := Append(nil, &series{"a"})
	newer, _ := cbor.Marshal(record[int]{Version: Version + 1})
	for want, data := range map[error][]byte{ErrNewer: newer, ErrDamaged: whole[:len(whole)-1]} {
		if _, _, err := Read[series](data); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
