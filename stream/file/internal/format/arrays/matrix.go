package arrays

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// element is the way one entry of a matrix is stored. A record has several cells.
type element struct {
	size      int
	append    func(dst, data []byte) []byte // each cell after a comma
	durations []int                         // the cells that are spans of time
}

// numberElement returns the element of NumPy's kind 'i', 'u' or 'f' and that many bytes.
func numberElement(kind byte, size int, order binary.ByteOrder) (element, bool) {
	bits := func(data []byte) uint64 {
		switch size {
		case 1:
			return uint64(data[0])
		case 2:
			return uint64(order.Uint16(data))
		case 4:
			return uint64(order.Uint32(data))
		}
		return order.Uint64(data)
	}
	unused := 64 - 8*size
	write := func(dst, data []byte) []byte {
		switch dst = append(dst, ','); {
		case kind == 'u':
			return strconv.AppendUint(dst, bits(data), 10)
		case kind == 'i':
			return strconv.AppendInt(dst, int64(bits(data))<<unused>>unused, 10)
		case size == 2:
			return appendFloat(dst, halfFloat(uint16(bits(data))), 32)
		case size == 4:
			return appendFloat(dst, float64(math.Float32frombits(uint32(bits(data)))), 32)
		}
		return appendFloat(dst, math.Float64frombits(bits(data)), 64)
	}
	known := kind == 'i' || kind == 'u' || kind == 'f' && size > 1
	return element{size: size, append: write}, known && slices.Contains([]int{1, 2, 4, 8}, size)
}

// matrix is packed elements in a file. It holds only a chunk of rows at a time.
type matrix struct {
	data        *io.SectionReader
	element     element
	rows, width int64
	byColumn    bool // as in Fortran and MATLAB

	chunk       []byte
	first, held int64 // the rows in chunk
}

const chunkBytes = 1 << 20

var (
	errCutShort = errors.New("is cut short")
	errShape    = errors.New("has more than two dimensions: save it as a vector or a matrix")
)

// newMatrix takes the longer side for the rows, as time runs along it.
func newMatrix(data *io.SectionReader, e element, shape []int, byColumn bool) (*matrix, error) {
	shape = slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
	if len(shape) > 2 {
		return nil, errShape
	}
	shape = append(shape, 1, 1)
	m := &matrix{data: data, element: e, rows: int64(shape[0]), width: int64(shape[1]), byColumn: byColumn}
	if m.width > m.rows {
		m.rows, m.width, m.byColumn = m.width, m.rows, !byColumn
	}
	switch {
	case m.width < 0 || e.size <= 0 || float64(m.rows)*float64(m.width)*float64(e.size) > float64(data.Size()):
		return nil, errCutShort
	case m.width > mostColumns:
		return nil, fmt.Errorf("has more than %d columns", mostColumns)
	}
	return m, nil
}

// add puts the matrix among the file's arrays, or its scalars.
func (f *File) add(name string, m *matrix) {
	if m.rows == 1 {
		if cell, err := m.appendRow(nil, 0); err == nil && m.width == 1 {
			if f.Scalars == nil {
				f.Scalars = map[string]float64{}
			}
			f.Scalars[lastName(name)], _ = strconv.ParseFloat(string(cell[1:]), 64)
		}
		return
	}
	columns := make([][]string, m.width)
	for i := range columns {
		if name != "" && m.width == 1 {
			columns[i] = aliases(name)
		} else if name != "" {
			columns[i] = []string{join(name, strconv.Itoa(i+1))}
		}
	}
	if m.width > 0 {
		array := Array{Name: name, Columns: columns, Rows: m.rows, Append: m.appendRow}
		for i := 0; i < len(columns) && m.element.durations != nil; i++ {
			array.Durations = append(array.Durations, i)
		}
		f.Arrays = append(f.Arrays, array)
	}
}

func (m *matrix) appendRow(dst []byte, row int64) ([]byte, error) {
	if row < m.first || row >= m.first+m.held {
		if err := m.load(row); err != nil {
			return dst, err
		}
	}
	at, step := (row-m.first)*m.width, int64(1)
	if m.byColumn {
		at, step = row-m.first, m.held
	}
	for range m.width {
		dst = m.element.append(dst, m.chunk[at*int64(m.element.size):][:m.element.size])
		at += step
	}
	return dst, nil
}

func (m *matrix) load(row int64) error {
	size := int64(m.element.size)
	m.first, m.held = row, min(m.rows-row, max(1, chunkBytes/(m.width*size)))
	m.chunk = slices.Grow(m.chunk[:0], int(m.held*m.width*size))[:m.held*m.width*size]
	if !m.byColumn {
		_, err := m.data.ReadAt(m.chunk, row*m.width*size)
		return err
	}
	for column := range m.width {
		if _, err := m.data.ReadAt(m.chunk[column*m.held*size:][:m.held*size], (column*m.rows+row)*size); err != nil {
			return err
		}
	}
	return nil
}
