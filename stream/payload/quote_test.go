package payload_test

import (
	"testing"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

func TestAQuoteIsOneReading(t *testing.T) {
	d, err := payload.NewDecoder(payload.Config{Values: []string{"b", "a"}, Quote: true})
	if err != nil {
		t.Fatal(err)
	}
	for message, want := range map[string]stream.Reading{
		`{"b": "99", "a": 101}`: {Value: 100},
		`{"b": 5, "a": 5}`:      {Value: 5},
		`{"b": 102, "a": 101}`:  {Drop: stream.CrossedQuote},
		`{"b": 99, "a": null}`:  {Drop: stream.EmptyQuote},
		`{"b": 0, "a": 101}`:    {Drop: stream.EmptyQuote},
		`{"b": 99}`:             {Drop: stream.MissingField},
		`fx b=99,a=101`:         {Value: 100},
	} {
		if got := d.Decode(nil, []byte(message)); len(got) != 1 || got[0].Value != want.Value || got[0].Drop != want.Drop || got[0].Field != "" {
			t.Errorf("%s gives %+v", message, got)
		}
	}
}
