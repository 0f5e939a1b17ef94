package arrays

import (
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// The layout is that of MathWorks' "MAT-File Format", level 5, which MATLAB
// writes up to -v7. A file is a header and then elements, each with a type and
// a length. A matrix is an element that holds others.
const (
	matHeaderSize = 128

	miMatrix     = 14
	miCompressed = 15

	cellClass   = 1
	structClass = 2
	charClass   = 4
	doubleClass = 6 // the first of the classes of numbers
	uint64Class = 15
	complexFlag = 0x800

	mostDepth    = 32
	mostElements = 100_000 // in a file; each costs memory
	longestName  = 1 << 16 // with the names of a struct's fields taken together
)

// matTypes gives the kind and size of each type of number.
var matTypes = map[uint32]struct {
	kind byte
	size int
}{1: {'i', 1}, 2: {'u', 1}, 3: {'i', 2}, 4: {'u', 2}, 5: {'i', 4}, 6: {'u', 4}, 7: {'f', 4}, 9: {'f', 8}, 12: {'i', 8}, 13: {'u', 8}}

var errDamagedMAT = errors.New("the MATLAB file is cut short or damaged")

type matReader struct {
	file     *File
	order    binary.ByteOrder
	elements int
}

// matElement is the data of one element.
type matElement struct {
	kind uint32
	*io.SectionReader
}

// ReadMAT reads the arrays of real numbers in a MATLAB file, at any depth of
// structs and cells.
func ReadMAT(c *unpack.Content) (*File, error) {
	whole, err := c.Whole()
	if err != nil {
		return nil, err
	}
	header := make([]byte, matHeaderSize)
	if _, err := io.ReadFull(whole, header); err != nil {
		return nil, errDamagedMAT
	}
	r := matReader{file: &File{Kind: "a MATLAB file"}, order: binary.LittleEndian}
	if bytes.HasSuffix(header, []byte("MI")) {
		r.order = binary.BigEndian
	}
	variables, err := r.split(io.NewSectionReader(whole, matHeaderSize, whole.Size()-matHeaderSize))
	for i := 0; err == nil && i < len(variables); i++ {
		v := variables[i]
		if v.kind == miCompressed {
			if v, err = r.inflate(c, v); err != nil {
				break
			}
		}
		err = r.readMatrix(v, "", 0)
	}
	if err == nil && len(r.file.Arrays) == 0 {
		err = errors.New("the MATLAB file has no vector or matrix of real numbers: save a table or a timetable with writetable")
	}
	return r.file, err
}

// split returns the elements that lie one after another in data.
func (r *matReader) split(data *io.SectionReader) (elements []matElement, err error) {
	var tag [8]byte
	for at := int64(0); at < data.Size(); {
		if _, err := data.ReadAt(tag[:], at); err != nil {
			return nil, errDamagedMAT
		}
		kind, start, size := r.order.Uint32(tag[:]), at+8, int64(r.order.Uint32(tag[4:]))
		switch {
		case kind>>16 != 0: // a small element lies within its tag
			kind, start, size, at = kind&0xffff, at+4, int64(min(kind>>16, 4)), at+8
		case kind == miCompressed:
			at = start + size
		default:
			at = start + (size+7)/8*8
		}
		if start+size > data.Size() {
			return nil, errDamagedMAT
		}
		if r.elements++; r.elements > mostElements {
			return nil, fmt.Errorf("the MATLAB file has more than %d parts: save the arrays that you need by themselves", mostElements)
		}
		elements = append(elements, matElement{kind, io.NewSectionReader(data, start, size)})
	}
	return elements, nil
}

func (r *matReader) inflate(c *unpack.Content, packed matElement) (matElement, error) {
	in, err := zlib.NewReader(packed)
	if err != nil {
		return packed, errDamagedMAT
	}
	data, err := c.Keep(c.Limit.Guard(in, packed.Size))
	if err != nil {
		return packed, err
	}
	elements, err := r.split(data)
	if err != nil || len(elements) == 0 {
		return packed, errDamagedMAT
	}
	return elements[0], nil
}

// bytes returns the start of an element that should be short.
func (e matElement) bytes() []byte {
	data := make([]byte, min(e.Size(), longestName))
	_, _ = e.ReadAt(data, 0) // split has checked the size
	return data
}

// open returns a matrix's flags, shape and name, and the elements that follow them.
func (r *matReader) open(e matElement) (flags uint32, shape []int, name string, body []matElement, err error) {
	if e.kind != miMatrix || e.Size() == 0 {
		return 0, nil, "", nil, nil
	}
	parts, err := r.split(e.SectionReader)
	if err != nil || len(parts) < 3 || parts[0].Size() < 4 {
		return 0, nil, "", nil, cmp.Or(err, errDamagedMAT)
	}
	for sides := parts[1].bytes(); len(sides) >= 4; sides = sides[4:] {
		shape = append(shape, int(int32(r.order.Uint32(sides))))
	}
	return r.order.Uint32(parts[0].bytes()), shape, string(parts[2].bytes()), parts[3:], nil
}

// readMatrix adds the arrays in e. Only a variable has a name of its own; the
// others are given a path.
func (r *matReader) readMatrix(e matElement, path string, depth int) error {
	flags, shape, name, body, err := r.open(e)
	if path = cmp.Or(path, name); err != nil || len(body) == 0 || depth > mostDepth || path == "" {
		return err
	}
	switch class := flags & 0xff; {
	case class == structClass:
		return r.readStructs(body, path, depth)
	case class == cellClass:
		for i := 0; err == nil && i < len(body); i++ {
			err = r.readMatrix(body[i], join(path, strconv.Itoa(i+1)), depth+1)
		}
	case class >= doubleClass && class <= uint64Class && flags&complexFlag == 0:
		stored := matTypes[body[0].kind] // whole numbers may be stored in a smaller type than their class
		numbers, _ := numberElement(stored.kind, stored.size, r.order)
		m, err := newMatrix(body[0].SectionReader, numbers, shape, true)
		if errors.Is(err, errCutShort) {
			return errDamagedMAT
		} else if err == nil {
			r.file.add(path, m)
		}
	}
	return err
}

// readStructs reads an array of structs. Each of several goes by its field
// "name", as data loggers write their channels, or else by its number.
func (r *matReader) readStructs(body []matElement, path string, depth int) error {
	if len(body) < 2 || body[0].Size() != 4 || r.order.Uint32(body[0].bytes()) == 0 {
		return errDamagedMAT
	}
	var fields []string
	for name := range slices.Chunk(body[1].bytes(), int(min(r.order.Uint32(body[0].bytes()), longestName))) {
		name, _, _ = bytes.Cut(name, []byte{0})
		fields = append(fields, string(name))
	}
	if len(fields) == 0 {
		return nil
	}
	named := slices.IndexFunc(fields, func(field string) bool { return strings.EqualFold(field, "name") })
	for i, values := range slices.Collect(slices.Chunk(body[2:], len(fields))) {
		inner, label := path, ""
		if named >= 0 && named < len(values) {
			label = r.text(values[named])
		}
		if len(body[2:]) > len(fields) {
			inner = join(path, cmp.Or(label, strconv.Itoa(i+1)))
		}
		for at, value := range values {
			if err := r.readMatrix(value, join(inner, fields[at]), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// text returns the ASCII letters of an array of characters, whatever their width.
func (r *matReader) text(e matElement) string {
	flags, _, _, body, _ := r.open(e)
	if flags&0xff != charClass || len(body) == 0 {
		return ""
	}
	return string(slices.DeleteFunc(body[0].bytes(), func(c byte) bool { return c < ' ' || c > '~' }))
}
