// Package charset converts text files to UTF-8.
package charset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Lookup finds an encoding by its web or IANA name. The empty name gives nil.
func Lookup(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	if enc, err := htmlindex.Get(name); err == nil {
		return enc, nil
	}
	if enc, err := ianaindex.IANA.Encoding(name); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("%q is not a known encoding: use a name such as utf-8, utf-16le, windows-1251 or shift_jis", name)
}

// Reader reads text as UTF-8.
type Reader struct {
	io.Reader
	fallback fallback
}

// NewReader decodes r. A byte-order mark decides the encoding; then enc, if it
// is not nil; then the zero bytes that give UTF-16 away. What is left is UTF-8,
// with Windows-1252 for bytes that are not.
func NewReader(r io.Reader, enc encoding.Encoding) *Reader {
	in := bufio.NewReader(r)
	_, _ = in.Peek(4) // an error comes back with the first Read
	head, _ := in.Peek(in.Buffered())
	if marked, size := byMark(head); size > 0 {
		enc = marked
		_, _ = in.Discard(size)
	} else if enc == nil {
		enc = byZeros(head)
	}
	out := new(Reader)
	if enc == nil {
		out.Reader = transform.NewReader(in, &out.fallback)
	} else {
		out.Reader = transform.NewReader(in, enc.NewDecoder())
	}
	return out
}

// Guessed reports whether any byte so far was read as Windows-1252.
func (r *Reader) Guessed() bool { return r.fallback.used }

// byMark returns the encoding that a byte-order mark declares, nil for UTF-8,
// and the mark's size.
func byMark(head []byte) (encoding.Encoding, int) {
	start := string(head[:min(4, len(head))])
	switch {
	case start == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case strings.HasPrefix(start, "\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case strings.HasPrefix(start, "\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	case strings.HasPrefix(start, "\xef\xbb\xbf"):
		return nil, 3
	}
	return nil, 0
}

// byZeros recognises UTF-16 with no mark: its ASCII has every other byte zero.
func byZeros(head []byte) encoding.Encoding {
	if bytes.IndexByte(head, 0) < 0 {
		return nil
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch pairs := len(head) / 2; {
	case 2*zeros[1] > pairs && 10*zeros[0] < pairs:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case 2*zeros[0] > pairs && 10*zeros[1] < pairs:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// fallback passes UTF-8 through, and reads any other byte as Windows-1252.
// Numbers are ASCII in every code page, so only names rest on this guess.
type fallback struct {
	transform.NopResetter
	used bool
}

func (f *fallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			f.used = true
			if r = charmap.Windows1252.DecodeByte(src[read]); r == utf8.RuneError {
				r = rune(src[read]) // keeps the five unassigned bytes distinct
			}
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
