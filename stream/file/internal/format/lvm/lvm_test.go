package lvm

import (
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

func TestChannelsOfOneStepMakeATable(t *testing.T) {
	const text = "LabVIEW Measurement\t\nChannels\t3\nY_Unit_Label\tg\tK\tV\nDelta_X\t0,5\t2\t0,5\nX_Value\tA\tB\tC\tComment\n\t1,5\t2\t3\n\t4\t\t6\n"
	r, err := Open(table.ScanLines(strings.NewReader(text), 100), nil)
	if err != nil || !Starts([]byte(text)) {
		t.Fatal("the file is not recognised:", err)
	}
	var rows []string
	for row, err := r.Next(); err == nil; row, err = r.Next() {
		rows = append(rows, string(row.Text))
	}
	if !slices.Equal(rows, []string{"0.000000000,1.5,3", "0.500000000,4,6"}) || !slices.Equal(r.Others, []string{"B"}) || r.Channels[1].Unit != "V" {
		t.Errorf("got %q of %+v, without %q", rows, r.Channels, r.Others)
	}
}
