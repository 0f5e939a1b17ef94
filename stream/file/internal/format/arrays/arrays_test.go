package arrays

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
)

var le = binary.LittleEndian

func content(t *testing.T, data []byte) *unpack.Content {
	c := unpack.New(bytes.NewReader(data), 0)
	t.Cleanup(c.Close)
	return c
}

// show writes each array as its columns' names and its rows, or else the error.
func show(f *File, err error) string {
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, array := range f.Arrays {
		for _, names := range array.Columns {
			if len(names) > 0 {
				words = append(words, names[0]+":")
			}
		}
		for i := range array.Rows {
			row, err := array.Append(nil, i)
			if err != nil {
				return err.Error()
			}
			words = append(words, string(row[1:]))
		}
	}
	return strings.Join(words, " ")
}

func packed(order binary.ByteOrder, values any) []byte {
	data, _ := binary.Append(nil, order, values)
	return data
}

func npyFile(descr, fortran, shape string, data []byte) []byte {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return slices.Concat(le.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), []byte(header), data)
}

func TestNumPy(t *testing.T) {
	six := packed(le, []int16{1, 2, 3, 4, 5, -6})
	for _, c := range []struct {
		file []byte
		want string
	}{
		{npyFile("'<i2'", "False", "(3, 2)", six), "1,2 3,4 5,-6"},
		{npyFile("'<i2'", "True", "(3, 2)", six), "1,4 2,5 3,-6"},
		{npyFile("'<i2'", "False", "(2, 3)", six), "1,4 2,5 3,-6"}, // time runs along the longer side
		{npyFile("'>f4'", "False", "(2,)", packed(binary.BigEndian, []float32{0.1, -2})), "0.1 -2"},
		{npyFile("'<M8[ms]'", "False", "(2,)", packed(le, []int64{1500, -1 << 63})), "1970-01-01T00:00:01.5 "},
		{npyFile("[('a', '<i2'), ('b', '<u2')]", "False", "(3,)", six), "a: b: 1,2 3,4 5,65530"},
		{npyFile("'<i2'", "False", "(7,)", six), "the NumPy array is cut short"},
		{npyFile("'<i2'", "False", "(2, 2, 2)", six), "the NumPy array " + errShape.Error()},
	} {
		if got := show(ReadNPY(content(t, c.file))); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func matPart(kind uint32, data ...[]byte) []byte {
	body := slices.Concat(data...)
	return slices.Concat(packed(le, []uint32{kind, uint32(len(body))}), body, make([]byte, -len(body)&7))
}

func matVector(name string, values ...float64) []byte {
	return matPart(miMatrix, matPart(6, packed(le, []uint32{doubleClass, 0})), matPart(5, packed(le, []int32{int32(len(values)), 1})),
		matPart(1, []byte(name)), matPart(9, packed(le, values)))
}

func TestMATLAB(t *testing.T) {
	data := slices.Concat(make([]byte, matHeaderSize-2), []byte("IM"), matVector("x", 1.5, -2), matVector("fs", 100))
	if f, err := ReadMAT(content(t, data)); show(f, err) != "x: 1.5 -2" || f.Scalars["fs"] != 100 {
		t.Errorf("got %q", show(f, err))
	}
	if got := show(ReadMAT(content(t, data[:len(data)-4]))); got != errDamagedMAT.Error() {
		t.Errorf("a short file gives %q", got)
	}
}

func TestParquet(t *testing.T) {
	type row struct {
		At    time.Time `parquet:"at,timestamp(millisecond)"`
		Price int64     `parquet:"price,decimal(2:10)"`
		Size  *uint32   `parquet:"size,optional"`
		Bids  []float64 `parquet:"bids,list"`
		Name  string    `parquet:"name"`
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, []row{{time.UnixMilli(1500), -1234, new(uint32(1 << 31)), []float64{1, 2}, `a"b`}, {At: time.Unix(2, 0)}}); err != nil {
		t.Fatal(err)
	}
	const want = `at: price: size: name: 1970-01-01T00:00:01.5Z,-1234e-2,2147483648,"a""b" 1970-01-01T00:00:02Z,0e-2,,""`
	if got := show(ReadParquet(content(t, out.Bytes()))); got != want {
		t.Errorf("got %s", got)
	}
}

func TestJSONDocuments(t *testing.T) {
	for text, want := range map[string]string{
		`{"t":[1,2],"c":[3,4]}`:                                     `t: "1" "2" c: "3" "4"`,
		`{"bars":[{"c":1,"v":2},{"c":3}]}`:                          `bars.c: bars.v: "1","2" "3",`,
		`{"columns":["a","b"],"data":[[1,2],[3,4]]}`:                `a: b: "1","2" "3","4"`,
		`{"2024-01-02":{"4. close":1},"2024-01-03":{"4. close":2}}`: `time: "2024-01-02" "2024-01-03" close: "1" "2"`,
	} {
		object := jsonscan.Span{File: strings.NewReader(text), End: int64(len(text)), Kind: jsonscan.Object}
		if got := show(ReadJSON(object, 40)); got != want {
			t.Errorf("%s gives %s", text, got)
		}
	}
}

func TestTheSheetWithNumbersIsRead(t *testing.T) {
	book := excelize.NewFile()
	_, _ = book.NewSheet("Prices")
	_ = book.SetSheetRow("Prices", "A1", &[]any{time.Date(2024, 1, 2, 9, 30, 0, 0, time.UTC), 1.5, "a,b"})
	saved, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	sheet, err := OpenSheet(content(t, saved.Bytes()), "")
	if err != nil {
		t.Fatal(err)
	}
	if row, err := sheet.Next(); string(row) != `2024-01-02T09:30:00,1.5,"a,b"` || sheet.Name != "Prices" {
		t.Errorf("%s has %s, %v", sheet.Name, row, err)
	}
	if _, err := OpenSheet(content(t, saved.Bytes()), "Other"); err == nil || !strings.Contains(err.Error(), "Prices") {
		t.Errorf("a missing sheet gives %v", err)
	}
}
