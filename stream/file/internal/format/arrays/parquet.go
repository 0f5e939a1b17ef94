package arrays

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// parquetRows reads a Parquet file a page at a time.
type parquetRows struct {
	groups []parquet.RowGroup
	rows   parquet.Rows
	batch  []parquet.Row
	unread []parquet.Row
	cells  []cellWriter // by column; nil for one within a list or a map
}

type cellWriter func(dst []byte, v parquet.Value) []byte

// ReadParquet reads the columns that have one value in each row.
func ReadParquet(c *unpack.Content) (_ *File, err error) {
	defer recoverDamage("Parquet", &err)
	whole, err := c.Whole()
	if err != nil {
		return nil, err
	}
	file, err := openParquet(whole)
	if err != nil {
		return nil, err
	}
	var unpacked int64
	for _, group := range file.Metadata().RowGroups {
		unpacked += group.TotalByteSize
	}
	if err := c.Limit.Check(whole.Size(), unpacked); err != nil {
		return nil, err
	}
	if file, err = withoutLZ4(c, file); err != nil {
		return nil, err
	}
	units := durationUnits(file)
	const batchRows = 256
	r := &parquetRows{groups: file.RowGroups(), batch: make([]parquet.Row, batchRows)}
	c.OnClose(r.closeGroup)
	array := Array{Rows: file.NumRows(), Append: r.appendRow}
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		if r.cells = append(r.cells, nil); leaf.MaxRepetitionLevel == 0 {
			r.cells[len(r.cells)-1] = parquetCell(leaf.Node.Type())
			if unit := units[strings.Join(path, ".")]; unit > 0 {
				array.Durations = append(array.Durations, len(array.Columns))
				r.cells[len(r.cells)-1] = func(dst []byte, v parquet.Value) []byte { return appendSeconds(dst, integer(v), unit) }
			}
			array.Columns = append(array.Columns, []string{strings.Join(path, "."), path[len(path)-1]})
		}
	}
	if len(array.Columns) == 0 {
		return nil, errors.New("the Parquet file has only lists: give each sample a row of its own")
	}
	return &File{Kind: "a Parquet file", Arrays: []Array{array}}, nil
}

func openParquet(whole *io.SectionReader) (*parquet.File, error) {
	file, err := parquet.OpenFile(whole, whole.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(64<<10))
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is cut short, damaged or encrypted: %w", err)
	}
	return file, nil
}

// durationUnits returns the unit of each column of durations, by its path. Parquet
// has no such type, so Arrow stores plain integers, and its own schema beside them.
func durationUnits(file *parquet.File) map[string]time.Duration {
	encoded, _ := file.Lookup("ARROW:schema")
	schema, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(schema) == 0 {
		return nil
	}
	whole := io.NewSectionReader(bytes.NewReader(schema), 0, int64(len(schema)))
	verifyMessage(whole, 0)
	stream, err := ipc.NewReader(whole, ipc.WithAllocator(&boundedAllocator{limit: mostBatchBytes}))
	if err != nil {
		return nil
	}
	defer stream.Release()
	units := map[string]time.Duration{}
	for _, c := range arrowColumns(stream.Schema().Fields(), nil, "") {
		if duration, ok := c.kind.(*arrow.DurationType); ok {
			units[c.path] = duration.Unit.Multiplier()
		}
	}
	return units
}

func (r *parquetRows) closeGroup() {
	if r.rows != nil {
		_ = r.rows.Close()
		r.rows = nil
	}
}

func (r *parquetRows) appendRow(dst []byte, _ int64) (_ []byte, err error) {
	defer recoverDamage("Parquet", &err)
	for len(r.unread) == 0 {
		if err := r.readBatch(); err != nil {
			return dst, fmt.Errorf("the Parquet file is damaged: %w", err)
		}
	}
	for _, v := range r.unread[0] {
		if write := r.cells[v.Column()]; write != nil {
			if dst = append(dst, ','); !v.IsNull() {
				dst = write(dst, v)
			}
		}
	}
	r.unread = r.unread[1:]
	return dst, nil
}

func (r *parquetRows) readBatch() error {
	if r.rows == nil {
		if len(r.groups) == 0 {
			return errors.New("it has fewer rows than it says")
		}
		r.rows, r.groups = r.groups[0].Rows(), r.groups[1:]
	}
	n, err := r.rows.ReadRows(r.batch)
	if r.unread = r.batch[:n]; !errors.Is(err, io.EOF) {
		if n == 0 {
			return cmp.Or(err, io.ErrNoProgress)
		}
		return err
	}
	if n == 0 { // until then, the rows may point into the group's pages
		r.closeGroup()
	}
	return nil
}

// parquetCell returns the way to write a column's values.
func parquetCell(t parquet.Type) cellWriter {
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	timeCell := func(unit time.Duration, layout string) cellWriter {
		return func(dst []byte, v parquet.Value) []byte {
			return sinceEpoch(integer(v), unit).AppendFormat(dst, layout)
		}
	}
	switch logical := logical.(type) {
	case *format.TimestampType:
		if logical.IsAdjustedToUTC {
			return timeCell(logical.Unit.Value.Duration(), time.RFC3339Nano)
		}
		return timeCell(logical.Unit.Value.Duration(), localTime)
	case *format.DateType:
		return timeCell(day, time.DateOnly)
	case *format.TimeType:
		return timeCell(logical.Unit.Value.Duration(), timeOfDay)
	case *format.DecimalType:
		return func(dst []byte, v parquet.Value) []byte { return appendDecimal(dst, v, int(logical.Scale)) }
	case *format.UUIDType:
		return func(dst []byte, v parquet.Value) []byte { return appendUUID(dst, v.ByteArray()) }
	case *format.StringType, *format.EnumType, *format.JsonType:
		return func(dst []byte, v parquet.Value) []byte { return appendText(dst, v.ByteArray()) }
	case *format.Float16Type:
		return func(dst []byte, v parquet.Value) []byte {
			return appendFloat(dst, halfFloat(binary.LittleEndian.Uint16(v.ByteArray())), 32)
		}
	case *format.IntType:
		if !logical.IsSigned {
			return func(dst []byte, v parquet.Value) []byte {
				if v.Kind() == parquet.Int32 {
					return strconv.AppendUint(dst, uint64(v.Uint32()), 10)
				}
				return strconv.AppendUint(dst, v.Uint64(), 10)
			}
		}
	}
	return appendPlain
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func appendPlain(dst []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, integer(v), 10)
	case parquet.Float:
		return appendFloat(dst, float64(v.Float()), 32)
	case parquet.Double:
		return appendFloat(dst, v.Double(), 64)
	case parquet.Int96: // Spark's times: the nanoseconds of a Julian day
		const epochDay = 2440588
		midnight := sinceEpoch(int64(v.Int96()[2])-epochDay, day)
		return midnight.Add(time.Duration(v.Int96().Int64())).AppendFormat(dst, time.RFC3339Nano)
	}
	return appendBinary(dst, v.ByteArray())
}

// appendDecimal writes an integer over a power of ten with all of its digits.
func appendDecimal(dst []byte, v parquet.Value, scale int) []byte {
	var n big.Int
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		n.SetInt64(integer(v))
	} else if data := v.ByteArray(); n.SetBytes(data).BitLen() == 8*len(data) && len(data) > 0 { // two's complement
		n.Sub(&n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return strconv.AppendInt(append(n.Append(dst, 10), 'e'), int64(-scale), 10)
}
