package arrays

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/arrio"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// ArrowMagic starts Arrow's file format, which is also Feather from version 2.
const ArrowMagic = "ARROW1"

// mostBatchBytes bounds an Arrow batch or a Parquet page, which is held in memory.
const mostBatchBytes = 256 << 20

// ReadArrow reads the columns that have one value in each row, from Arrow's
// file or stream format.
func ReadArrow(c *unpack.Content) (_ *File, err error) {
	isFile := c.Starts(ArrowMagic)
	whole, err := c.Whole()
	if err != nil {
		return nil, err
	}
	r := &arrowRows{whole: whole, isFile: isFile, memory: boundedAllocator{limit: mostBatchBytes}}
	defer r.explain(&err)
	if isFile {
		verifyFile(whole)
	} else {
		verifyStream(whole)
	}
	schema, err := r.rewind()
	if err != nil {
		return nil, err
	}
	table := Array{Append: r.appendRow}
	r.columns = arrowColumns(schema.Fields(), nil, "")
	for i, column := range r.columns {
		table.Columns = append(table.Columns, []string{column.path, lastName(column.path)})
		if column.kind.ID() == arrow.DURATION {
			table.Durations = append(table.Durations, i)
		}
	}
	if len(r.columns) == 0 || len(r.columns) > mostColumns {
		return nil, errArrowShape
	}
	// Only the batches themselves tell the number of rows.
	for err = r.readBatch(); err == nil; err = r.readBatch() {
		table.Rows += r.batch.NumRows()
		if err := c.Limit.Check(whole.Size(), max(r.memory.total, table.Rows)); err != nil {
			return nil, refusal{err}
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	_, err = r.rewind()
	return &File{Kind: "an Arrow file", Arrays: []Array{table}}, err
}

// refusal is a fault of a file that is not damage.
type refusal struct{ error }

var (
	errArrowShape = refusal{fmt.Errorf("the Arrow file has only lists, or more than %d columns: give each sample a row of its own", mostColumns)}
	errLargeBatch = refusal{fmt.Errorf("the Arrow file has a batch of more than %d MiB: write it in smaller ones, "+
		"as with pandas' to_feather(chunksize=65536), or as Parquet", mostBatchBytes>>20)}
)

// boundedAllocator is a memory.Allocator that panics, as the library expects, past its limit.
type boundedAllocator struct {
	limit, batch, total int64
}

func (a *boundedAllocator) Allocate(size int) []byte {
	if a.batch, a.total = a.batch+int64(size), a.total+int64(size); a.batch > a.limit || int64(size) > a.limit {
		a.batch = a.limit + 1
		panic(errLargeBatch)
	}
	return make([]byte, size)
}

func (a *boundedAllocator) Reallocate(size int, old []byte) []byte {
	data := a.Allocate(size)
	copy(data, old)
	return data
}

func (*boundedAllocator) Free([]byte) {}

// arrowRows reads an Arrow file a batch at a time.
type arrowRows struct {
	whole   *io.SectionReader
	isFile  bool
	memory  boundedAllocator
	columns []arrowColumn

	batches arrio.Reader
	batch   arrow.RecordBatch
	next    int // the row within it
}

// explain names the cause of an error or a panic.
func (r *arrowRows) explain(err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("%v", fault)
	}
	switch {
	case *err == nil || errors.As(*err, new(refusal)):
	case r.memory.batch > r.memory.limit || strings.Contains((*err).Error(), "exceeds limit"):
		*err = errLargeBatch
	default:
		*err = fmt.Errorf("the Arrow file is cut short or damaged: %v", (*err).Error()) // never io.EOF
	}
}

func (r *arrowRows) rewind() (*arrow.Schema, error) {
	in := io.NewSectionReader(r.whole, 0, r.whole.Size())
	options := []ipc.Option{ipc.WithAllocator(&r.memory), ipc.WithBodySizeLimit(mostBatchBytes)}
	r.batch, r.memory.batch = nil, 0
	if r.isFile {
		file, err := ipc.NewFileReader(in, options...)
		if err != nil {
			return nil, err
		}
		r.batches = file
		return file.Schema(), nil
	}
	stream, err := ipc.NewReader(in, options...)
	if err != nil {
		return nil, err
	}
	r.batches = stream
	return stream.Schema(), nil
}

func (r *arrowRows) readBatch() (err error) {
	r.memory.batch, r.next = 0, 0
	r.batch, err = r.batches.Read()
	return err
}

func (r *arrowRows) appendRow(dst []byte, _ int64) (_ []byte, err error) {
	defer r.explain(&err)
	for r.batch == nil || int64(r.next) >= r.batch.NumRows() {
		if err := r.readBatch(); err != nil {
			return dst, err
		}
	}
	for _, c := range r.columns {
		values := r.batch.Column(c.indexes[0])
		for _, field := range c.indexes[1:] {
			values = values.(*array.Struct).Field(field)
		}
		dst = appendArrow(append(dst, ','), values, r.next)
	}
	r.next++
	return dst, nil
}

// arrowColumn is a field that has one value in each row, perhaps within structs.
type arrowColumn struct {
	path    string
	indexes []int
	kind    arrow.DataType
}

func arrowColumns(fields []arrow.Field, indexes []int, path string) (columns []arrowColumn) {
	for i, field := range fields {
		c := arrowColumn{join(path, field.Name), append(slices.Clip(indexes), i), field.Type}
		switch kind := field.Type.(type) {
		case *arrow.StructType:
			columns = append(columns, arrowColumns(kind.Fields(), c.indexes, c.path)...)
		case arrow.NestedType:
		default:
			columns = append(columns, c)
		}
	}
	return columns
}

func appendArrow(dst []byte, values arrow.Array, i int) []byte {
	if values.IsNull(i) {
		return dst
	}
	switch values := values.(type) {
	case *array.Float64:
		return appendFloat(dst, values.Value(i), 64)
	case *array.Float32:
		return appendFloat(dst, float64(values.Value(i)), 32)
	case *array.Float16:
		return appendFloat(dst, halfFloat(values.Value(i).Uint16()), 32)
	case *array.Timestamp:
		kind, layout := values.DataType().(*arrow.TimestampType), time.RFC3339Nano
		if kind.TimeZone == "" {
			layout = localTime
		}
		return sinceEpoch(int64(values.Value(i)), kind.Unit.Multiplier()).AppendFormat(dst, layout)
	case *array.Duration:
		return appendSeconds(dst, int64(values.Value(i)), values.DataType().(*arrow.DurationType).Unit.Multiplier())
	case *array.Dictionary:
		return appendArrow(dst, values.Dictionary(), values.GetValueIndex(i))
	case array.ExtensionArray:
		return appendArrow(dst, values.Storage(), i)
	case *array.FixedSizeBinary:
		if id := values.Value(i); len(id) == 16 { // the extension type arrow.uuid, or a bare one
			return appendUUID(dst, id)
		}
		return appendBinary(dst, values.Value(i))
	case interface{ Value(int) []byte }:
		return appendBinary(dst, values.Value(i))
	}
	return appendText(dst, values.ValueStr(i))
}
