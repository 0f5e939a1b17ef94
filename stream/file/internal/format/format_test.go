package format

import (
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// columnsOf returns the columns of a file, or else the error.
func columnsOf(content string) string {
	c := unpack.New(strings.NewReader(content), 0)
	defer c.Close()
	f, err := Open(c, Options{MaxLine: 1000}, new(notes.Log))
	if err != nil {
		return err.Error()
	}
	return table.JoinColumns(f.Table.Columns)
}

func TestEachFramingOfTextGivesTheSameColumns(t *testing.T) {
	for _, content := range []string{
		"t,x\n1,5\n2,6\n",
		"{\"t\":1,\"x\":5}\n{\"t\":2,\"x\":6}\n",
		`[{"t":1,"x":5},{"t":2,"x":6}]`,
		"{\n \"t\": 1,\n \"x\": 5\n}\n{\n \"t\": 2,\n \"x\": 6\n}",
		`{"t":[1,2],"x":[5,6]}`,
	} {
		if got := columnsOf(content); got != `"t" (column 1), "x" (column 2)` {
			t.Errorf("%q gives %s", content, got)
		}
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for content, want := range map[string]string{"\x89HDF\r\n": "HDF5", "SQLite format 3\x00": "SQLite", "\x00\x01\x02": "not text", "": "empty"} {
		if got := columnsOf(content); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", content, got)
		}
	}
}
