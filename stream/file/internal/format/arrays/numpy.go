package arrays

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"codeberg.org/sbinet/npyio/npy"
	"golang.org/x/text/encoding/charmap"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// ReadNPY reads the one array that numpy.save writes.
func ReadNPY(c *unpack.Content) (*File, error) {
	f := &File{Kind: "a NumPy array"}
	if err := f.addNPY("", c, c); err != nil {
		return nil, fmt.Errorf("the NumPy array %w", err)
	}
	return f, nil
}

// ReadNPZ reads the arrays that numpy.savez writes, which are the members of c.
// It passes over those that are not numbers, if there are others.
func ReadNPZ(c *unpack.Content, members []*zip.File) (*File, error) {
	f := &File{Kind: "NumPy arrays"}
	var unread error
	for _, member := range members {
		content, err := unpack.Member(member, c.Limit)
		if err != nil {
			return nil, err
		}
		name := strings.TrimSuffix(member.Name, ".npy")
		err = f.addNPY(name, content, c)
		if content.Close(); err != nil {
			if unread = fmt.Errorf("the array %q %w", name, err); !errors.Is(err, errType) && !errors.Is(err, errShape) {
				return nil, unread
			}
			f.Unread = append(f.Unread, unread.Error())
		}
	}
	if len(f.Arrays) > 0 {
		return f, nil
	}
	return f, unread
}

var errType = errors.New("has a type that is not read, such as Python objects or complex numbers")

// addNPY adds the array in content. Any copy of it lasts as long as owner.
func (f *File) addNPY(name string, content, owner *unpack.Content) (err error) {
	var whole *io.SectionReader
	if content == owner {
		whole, err = content.Whole()
	} else {
		whole, err = owner.Keep(content)
	}
	if err != nil {
		return fmt.Errorf("cannot be unpacked: %w", err)
	}
	header, err := readNPYHeader(whole)
	if err != nil {
		return fmt.Errorf("has a header that is cut short or damaged: %w", err)
	}
	e, fields, ok := parseDescr(header.Descr.Type)
	if !ok {
		return fmt.Errorf("%w (%.60q): save it with astype(float)", errType, header.Descr.Type)
	}
	start, _ := whole.Seek(0, io.SeekCurrent)
	m, err := newMatrix(io.NewSectionReader(whole, start, whole.Size()-start), e, header.Descr.Shape, header.Descr.Fortran)
	switch {
	case err != nil:
		return err
	case fields == nil:
		f.add(name, m)
	case m.width != 1:
		return errShape
	default:
		array := Array{Name: name, Rows: m.rows, Append: m.appendRow, Durations: e.durations}
		for _, field := range fields {
			array.Columns = append(array.Columns, []string{join(name, field), field})
		}
		f.Arrays = append(f.Arrays, array)
	}
	return nil
}

func readNPYHeader(in io.Reader) (header npy.Header, err error) {
	defer recoverDamage("NumPy", &err)
	// The magic, the version, and the header's length in two bytes or, from version 2, four.
	start := make([]byte, 12)
	if _, err := io.ReadFull(in, start); err != nil {
		return header, err
	}
	const majorAt, longestHeader = 6, 1 << 20
	if start[majorAt] > 1 && binary.LittleEndian.Uint32(start[8:]) > longestHeader {
		return header, errors.New("it is too long")
	}
	if start[majorAt] == 3 { // version 2, with names in UTF-8
		start[majorAt] = 2
	}
	r, err := npy.NewReader(io.MultiReader(bytes.NewReader(start), in))
	if err != nil {
		return header, err
	}
	if !utf8.ValidString(r.Header.Descr.Type) { // the older versions' names are Latin-1
		r.Header.Descr.Type, err = charmap.ISO8859_1.NewDecoder().String(r.Header.Descr.Type)
	}
	return r.Header, err
}

var (
	plainType   = regexp.MustCompile(`^'?([<>|=])([a-zA-Z])(\d{1,5})(?:\[(\d{0,6})([a-zA-Z]+)\])?'?$`)
	recordField = regexp.MustCompile(`\('([^']*)', '([^']*)'\)`)
)

// parseDescr reads a type such as '<f8', or a record's list of names and types.
func parseDescr(descr string) (e element, fields []string, ok bool) {
	if !strings.HasPrefix(descr, "[") {
		e, ok = parseType(descr)
		return e, nil, ok
	}
	var parts []element
	for _, match := range recordField.FindAllStringSubmatch(descr, -1) {
		part, ok := parseType(match[2])
		if !ok {
			return e, nil, false
		}
		if part.durations != nil {
			e.durations = append(e.durations, len(parts))
		}
		parts, fields, e.size = append(parts, part), append(fields, match[1]), e.size+part.size
	}
	e.append = func(dst, data []byte) []byte {
		for _, part := range parts {
			dst, data = part.append(dst, data[:part.size]), data[part.size:]
		}
		return dst
	}
	nested := strings.Trim(recordField.ReplaceAllString(descr, ""), "[], ") != ""
	return e, fields, !nested && len(fields) > 0
}

func parseType(descr string) (element, bool) {
	match := plainType.FindStringSubmatch(descr)
	if match == nil {
		return element{}, false
	}
	order := binary.ByteOrder(binary.LittleEndian)
	if match[1] == ">" {
		order = binary.BigEndian
	}
	size, _ := strconv.Atoi(match[3])
	switch kind := match[2][0]; kind {
	case 'b':
		return numberElement('u', size, order)
	case 'M', 'm':
		e, ok := timeElement(kind == 'm', match[4], match[5], order)
		return e, ok && size == 8
	case 'S', 'V':
		return element{size: size, append: func(dst, data []byte) []byte {
			return appendBinary(append(dst, ','), bytes.TrimRight(data, "\x00"))
		}}, true
	case 'U':
		return element{size: 4 * size, append: func(dst, data []byte) []byte {
			var text []byte
			for ; len(data) > 0 && order.Uint32(data) != 0; data = data[4:] {
				text = utf8.AppendRune(text, rune(order.Uint32(data)))
			}
			return appendText(append(dst, ','), text)
		}}, true
	default:
		return numberElement(kind, size, order)
	}
}
