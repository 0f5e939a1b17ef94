package jsonscan

import (
	"bytes"
	"encoding/hex"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Kind returns the type of n.
func (d *Document) Kind(n Node) Kind { return d.nodes[n].kind }

// First returns the first member or element of n, or None.
func (d *Document) First(n Node) Node {
	if d.nodes[n].parent {
		return n + 1
	}
	return None
}

// Next returns the member or element after n, or None.
func (d *Document) Next(n Node) Node { return d.nodes[n].next }

// Raw returns n as it is written.
func (d *Document) Raw(n Node) []byte { return d.data[d.nodes[n].start:d.nodes[n].end] }

// Text is Raw, but gives a string's content. The result is valid until the
// next call of Text or Key.
func (d *Document) Text(n Node) []byte {
	at := &d.nodes[n]
	if at.kind != String {
		return d.data[at.start:at.end]
	}
	if at.escaped {
		return d.unescape(d.data[at.start+1 : at.end-1])
	}
	return d.data[at.start+1 : at.end-1]
}

// Key returns the name of an object's member, valid as long as Text's result is.
func (d *Document) Key(n Node) []byte {
	at := &d.nodes[n]
	if at.keyEscaped {
		return d.unescape(d.data[at.keyStart:at.keyEnd])
	}
	return d.data[at.keyStart:at.keyEnd]
}

// Member returns the object's member called name, or None. Of several it takes
// the last, as other JSON readers do.
func (d *Document) Member(object Node, name string) Node {
	found := None
	for n := d.First(object); n != None; n = d.nodes[n].next {
		at := &d.nodes[n]
		if (at.keyEscaped || int(at.keyEnd-at.keyStart) == len(name)) && string(d.Key(n)) == name {
			found = n
		}
	}
	return found
}

// Element returns the array's element i, counted from 0, or None.
func (d *Document) Element(array Node, i int) Node {
	n := d.First(array)
	for ; i > 0 && n != None; i-- {
		n = d.nodes[n].next
	}
	return n
}

func (d *Document) unescape(text []byte) []byte {
	d.scratch = d.scratch[:0]
	for {
		at := bytes.IndexByte(text, '\\')
		if at < 0 {
			d.scratch = append(d.scratch, text...)
			return d.scratch
		}
		r, size := unescapeOne(text[at:])
		d.scratch = append(d.scratch, text[:at]...)
		text = text[at+size:]
		if utf16.IsSurrogate(r) {
			low, size := unescapeOne(text)
			if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
				text = text[size:]
			}
		}
		d.scratch = utf8.AppendRune(d.scratch, r)
	}
}

// unescapeOne reads the escape that text starts with. The size is 0 if it has none.
func unescapeOne(text []byte) (r rune, size int) {
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	if at := strings.IndexByte(`"\/bfnrt`, text[1]); at >= 0 {
		return rune("\"\\/\b\f\n\r\t"[at]), 2
	}
	if text[1] != 'u' || len(text) < 6 {
		return 0, 0
	}
	var code [2]byte
	if _, err := hex.Decode(code[:], text[2:6]); err != nil {
		return 0, 0
	}
	return rune(code[0])<<8 | rune(code[1]), 6
}
