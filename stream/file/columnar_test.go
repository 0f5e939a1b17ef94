package file_test

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
	"github.com/xuri/excelize/v2"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parquetOf[Row any](t testing.TB, rows []Row, o ...parquet.WriterOption) string {
	var out bytes.Buffer
	must(t, parquet.Write(&out, rows, o...))
	return out.String()
}

func TestParquetDurationsKeepTheirUnit(t *testing.T) {
	type row struct {
		Offset int64   `parquet:"offset_ms"` // a name does not overrule the type
		X      float64 `parquet:"x"`
	}
	for unit, want := range map[arrow.TimeUnit]string{arrow.Second: "1@0 2@300", arrow.Microsecond: "1@0 2@0.0003", arrow.Nanosecond: "1@0 2@0.0000003"} {
		var schema bytes.Buffer
		fields := []arrow.Field{{Name: "offset_ms", Type: &arrow.DurationType{Unit: unit}}, {Name: "x", Type: arrow.PrimitiveTypes.Float64}}
		must(t, ipc.NewWriter(&schema, ipc.WithSchema(arrow.NewSchema(fields, nil))).Close())
		metadata := parquet.KeyValueMetadata("ARROW:schema", base64.StdEncoding.EncodeToString(schema.Bytes()))
		check(t, unit.String(), parquetOf(t, []row{{0, 1}, {300, 2}}, metadata), options{}, want)
	}
}

func TestASecondColumnOfEpochTimesIsNoValue(t *testing.T) {
	type tick struct {
		Price [8]byte `parquet:"price"`
		Event uint64  `parquet:"ts_event"`
		Init  uint64  `parquet:"ts_init"`
	}
	const at = 1_704_067_200_000_000_000
	check(t, "packed prices", parquetOf(t, []tick{{[8]byte{1}, at, at + 5}, {[8]byte{2}, at + 1e9, at + 1e9 + 5}}), options{}, `"price"  starts with "0x01`)
	check(t, "times of receipt", fmt.Sprintf("time,received,p\n2024-01-01,%d,1\n2024-01-02,%d,2\n", at+9, at+5), options{}, "1@2024-01-01 2@2024-01-02")
	check(t, "large volumes", "date,volume\n2024-01-01,1700000000\n2024-01-02,1600000000\n", options{}, "1700000000@2024-01-01 1600000000@2024-01-02")
}

func TestParquetUUIDsNameSeries(t *testing.T) {
	type row struct {
		Device [16]byte `parquet:"device_id,uuid"`
		X      float64  `parquet:"x"`
	}
	check(t, "UUIDs", parquetOf(t, []row{{[16]byte{0xab, 15: '\n'}, 1}, {[16]byte{4: 0xff}, 2}}), options{},
		"ab000000-0000-0000-0000-00000000000a:1 00000000-ff00-0000-0000-000000000000:2")
}

// oldLZ4 writes pages under Parquet's deprecated codec.
type oldLZ4 func(page []byte) []byte

func (oldLZ4) String() string                            { return "LZ4" }
func (oldLZ4) CompressionCodec() format.CompressionCodec { return format.Lz4 }
func (c oldLZ4) Encode(_, page []byte) ([]byte, error)   { return c(page), nil }
func (oldLZ4) Decode(_, _ []byte) ([]byte, error)        { panic("not used") }

func bareBlock(page []byte) []byte {
	block := make([]byte, lz4.CompressBlockBound(len(page)))
	n, _ := lz4.CompressBlock(page, block, nil)
	return block[:n]
}

func hadoopFrames(page []byte) (frames []byte) {
	for _, half := range [][]byte{page[:len(page)/2], page[len(page)/2:]} {
		block := bareBlock(half)
		frames = append(frames, packed(binary.BigEndian, uint32(len(half)), uint32(len(block)), block)...)
	}
	return frames
}

func lz4Parquet(t testing.TB, codec oldLZ4, o ...parquet.WriterOption) string {
	type row struct {
		X *float64 `parquet:"x,optional,dict"`
	}
	return parquetOf(t, []row{{new(1.5)}, {}, {new(2.5)}}, append(o, parquet.Compression(codec), parquet.MaxRowsPerRowGroup(2))...)
}

func TestParquetInTheOlderLZ4(t *testing.T) {
	for version := 1; version <= 2; version++ {
		for name, codec := range map[string]oldLZ4{"Hadoop's frames": hadoopFrames, "a bare block": bareBlock} {
			check(t, name, lz4Parquet(t, codec, parquet.DataPageVersion(version)), options{}, "1.5 2.5")
		}
	}
	check(t, "no LZ4", lz4Parquet(t, func([]byte) []byte { return []byte{0xff, 0xff} }), options{}, "not valid LZ4")
}

// arrowFile returns two batches, in the stream format or the file format.
func arrowFile(t testing.TB, asStream bool) string {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "at", Type: arrow.FixedWidthTypes.Timestamp_ms},
		{Name: "symbol", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}},
		{Name: "bids", Type: arrow.ListOf(arrow.PrimitiveTypes.Float64)},
		{Name: "trade", Type: arrow.StructOf(arrow.Field{Name: "price", Type: arrow.PrimitiveTypes.Float32, Nullable: true})},
	}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[
		{"at":1000,"symbol":"A","bids":[1],"trade":{"price":0.1}}, {"at":2000,"symbol":"B","bids":[],"trade":{"price":2}},
		{"at":3500,"symbol":"A","bids":[],"trade":{"price":null}}]`))
	must(t, err)
	var out bytes.Buffer
	var w interface {
		Write(arrow.RecordBatch) error
		Close() error
	} = ipc.NewWriter(&out, ipc.WithSchema(schema), ipc.WithZstd())
	if !asStream {
		w, err = ipc.NewFileWriter(&out, ipc.WithSchema(schema), ipc.WithLZ4())
		must(t, err)
	}
	must(t, w.Write(batch.NewSlice(0, 2)))
	must(t, w.Write(batch.NewSlice(2, 3)))
	must(t, w.Close())
	return out.String()
}

func TestArrow(t *testing.T) {
	for _, asStream := range []bool{false, true} {
		content := arrowFile(t, asStream)
		check(t, "a whole file", content, options{}, "A:0.1@1 B:2@2 A:null#3")
		check(t, "a short file", content[:len(content)-30], options{}, "cut short")
		check(t, "a low limit", content, options{MaxUnpacked: 10}, "--max-unpacked")
	}
}

func npy(version byte, descr string, values ...int64) string {
	rows := len(values) / max(1, strings.Count(descr, "("))
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%d,), }\n", descr, rows)
	return "\x93NUMPY" + packed(binary.LittleEndian, []byte{version, 0}, uint32(len(header)), []byte(header), values)
}

func TestNumPyTimesInEveryUnit(t *testing.T) {
	for descr, want := range map[string]string{
		"'<m8[ms]'": "5@0.012 6@0.013", "'<m8[m]'": "5@720 6@780", "'<m8[10us]'": "5@0.00012 6@0.00013",
		"'<M8[M]'": "5@1971-01-01 6@1971-02-01", "'<M8[Y]'": "5@1982-01-01 6@1983-01-01", "'<M8[W]'": "5@7257600 6@7862400",
	} {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		for _, member := range [][2]string{{"a.npy", npy(2, descr, 12, 13)}, {"x.npy", npy(2, "'<i8'", 5, 6)}} {
			w, err := archive.Create(member[0])
			must(t, err)
			fmt.Fprint(w, member[1])
		}
		must(t, archive.Close())
		check(t, descr, out.String(), options{}, want)
	}
	check(t, "version 3", npy(3, "[('時間', '<m8[ms]'), ('振動', '<i8')]", 0, 1, 5, 2), columns("振動"), "1@0 2@0.005")
}

func TestExcelTimesAreKnownByTheirNumberFormat(t *testing.T) {
	const days, march = "1@2024-03-01 2@2024-03-02", 45352
	for _, c := range []struct {
		format      any // a code, or the number of a built-in one
		first, step float64
		want        string
	}{
		{"yyyymmdd", march, 1, days}, {"m/d", march, 1, days}, {"[$-407]d. mmmm", march, 1, days},
		{`[$-412]yyyy"년" mmmm`, march, 1, days}, {"mmm", march, 1, days}, {31, march, 1, days}, {"hh:mm", march, 1, days},
		{"[h]:mm", 0.5, 1, "1@43200 2@129600"}, {"mm:ss.0", 0, 1.0 / 86400, "1@0 2@1"},
		{`0" days: Mar"`, 3, -1, "several columns have numbers"}, {"0.0E+00", 3, -1, "several columns have numbers"},
	} {
		book, style := excelize.NewFile(), new(excelize.Style)
		if code, ok := c.format.(string); ok {
			style.CustomNumFmt = &code
		}
		style.NumFmt, _ = c.format.(int)
		id, err := book.NewStyle(style)
		must(t, err)
		for i, row := range [][]any{{"a", "x"}, {c.first, 1}, {c.first + c.step, 2}} {
			must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
		}
		must(t, book.SetCellStyle("Sheet1", "A2", "A3", id))
		saved, err := book.WriteToBuffer()
		must(t, err)
		check(t, fmt.Sprint(c.format), saved.String(), options{}, c.want)
	}
}

// All that is ever allocated bounds the peak. Parsed whole, each of these files
// would take several times its size.
func TestLongFilesAreNotHeldInMemory(t *testing.T) {
	const rows, mostBytes = 200_000, 64 << 20
	for name, content := range map[string]string{
		"JSON":    `{"x":[` + strings.Repeat("1,", rows-1) + `1],"unused":{"a":[` + strings.Repeat("0,", 10*rows) + `0]}}`,
		"UFF":     dataset58("58", "x", 1, 1, fmt.Sprint("2 ", rows, " 1 0.0 1.0 0.0"), strings.Repeat(" 1.0 1.0\n", rows/2)),
		"LabVIEW": labview(segment("Delta_X|1", "X_Value|x\n"+strings.Repeat("|1\n", rows))),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r, err := file.NewReader(strings.NewReader(content), columns("x"))
		must(t, err)
		n := 0
		for row := []stream.Reading(nil); err == nil; n += len(row) {
			row, err = r.Next(row[:0])
		}
		r.Close()
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; n != rows || used > mostBytes {
			t.Errorf("%s: %d readings, %d bytes allocated, %v", name, n, used, err)
		}
	}
}

func TestStatedUnits(t *testing.T) {
	for _, c := range []struct {
		content string
		o       options
		want    string
	}{
		{plainLabVIEW, columns("Motor"), "g"}, {plainLabVIEW, columns("Motor", "Pump"), ""},
		{textUFF, options{}, "m/s²"}, {textUFF, options{Gain: 2}, ""},
	} {
		r, err := file.NewReader(strings.NewReader(c.content), c.o)
		must(t, err)
		if r.Close(); r.Unit() != c.want {
			t.Errorf("got %q, want %q", r.Unit(), c.want)
		}
	}
}
