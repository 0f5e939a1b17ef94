package message

import (
	"testing"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

func TestARowKeepsItsDigitsAndItsText(t *testing.T) {
	price := &table.Column{Index: 0, Name: "price", Kind: table.Numeric, Mark: ','}
	note := &table.Column{Index: 1, Name: "note", Kind: table.Textual}
	roles := &detect.Roles{Values: []*table.Column{price}, Names: []string{"price"}}
	scale, _ := number.NewScale(1, "")
	e := NewEncoder(&table.Table{Columns: []*table.Column{price, note}}, roles, scale, true, false)
	got := e.Append(nil, &Row{Cells: [][]byte{[]byte("1.234,50"), []byte(`"a"`)}, Time: 1e9, TimeText: []byte{}})
	if want := `{"time":"1970-01-01T00:00:01Z","value":1234.50,"price":1234.50,"note":"\"a\""}`; string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestABlockKeepsThePlacesOfBadValues(t *testing.T) {
	var b Block
	b.Begin(0, 2)
	for _, r := range []stream.Reading{{Value: 1}, {Drop: stream.NaN}, {Drop: stream.Null}, {Value: 4}} {
		b.Add(&r)
	}
	got := b.Append(nil, []string{"x", "y"}, 0, 100, true)
	if want := `{"time":"1970-01-01T00:00:00Z","rate":100,"snapshot":true,"x":[1,null],"y":["NaN",4]}`; string(got) != want {
		t.Errorf("got %s", got)
	}
}
