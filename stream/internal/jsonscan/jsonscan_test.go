package jsonscan

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"
	"unicode/utf8"
)

const example = `{"a":[1,-2.5e+3,true,null,{}],"b\u00e9":"x\n\ud83d\ude00\ud83d","a":[[],0.5],"c":false}`

// decoded returns n as encoding/json would.
func decoded(d *Document, n Node) any {
	switch d.Kind(n) {
	case Object:
		members := map[string]any{}
		for child := d.First(n); child != None; child = d.Next(child) {
			key := string(d.Key(child))
			members[key] = decoded(d, d.Member(n, key))
		}
		return members
	case Array:
		elements := []any{}
		for i := 0; d.Element(n, i) != None; i++ {
			elements = append(elements, decoded(d, d.Element(n, i)))
		}
		return elements
	case String:
		return string(d.Text(n))
	case Number:
		return json.Number(d.Raw(n))
	case Bool:
		return string(d.Raw(n)) == "true"
	}
	return nil
}

func agreesWithTheStandardLibrary(t *testing.T, text []byte) {
	if !utf8.Valid(text) || bytes.ContainsAny(text, "NI") { // the two differ on these by design
		return
	}
	var d Document
	end, err := d.Parse(text, 10000)
	if valid := err == nil && SkipSpace(text, end) == len(text); valid != json.Valid(text) {
		t.Fatalf("%q: valid is %v", text, valid)
	} else if !valid {
		return
	}
	var want any
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(decoded(&d, 0), want) {
		t.Fatalf("%q is read as %v, not %v (%v)", text, decoded(&d, 0), want, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(example))
	f.Fuzz(agreesWithTheStandardLibrary)
}

func TestDamagedTextIsJudgedAsTheStandardLibraryDoes(t *testing.T) {
	const letters = `{}[]",:\ 0-.eu`
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		text := []byte(example)
		text[random.IntN(len(text))] = letters[random.IntN(len(letters))]
		agreesWithTheStandardLibrary(t, text)
		agreesWithTheStandardLibrary(t, text[:random.IntN(len(text))])
	}
}

func TestPythonsWordsAreNumbers(t *testing.T) {
	for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
		var d Document
		if _, err := d.Parse([]byte(word), 1); err != nil || d.Kind(0) != Number || string(d.Raw(0)) != word {
			t.Errorf("%s gives %v", word, err)
		}
	}
}

func TestAFaultIsPlaced(t *testing.T) {
	var d Document
	if at, err := d.Parse([]byte(`[1, 2,, 3]`), 2); at != 6 || !errors.Is(err, ErrSyntax) {
		t.Errorf("a stray comma gives %v at %d", err, at)
	}
	if at, err := d.Parse([]byte(`[[[1]]]`), 2); at != 2 || !errors.Is(err, ErrDepth) {
		t.Errorf("a third level gives %v at %d", err, at)
	}
}

func TestParsingAgainAllocatesNothing(t *testing.T) {
	var d Document
	text := []byte(example)
	if n := testing.AllocsPerRun(10, func() { _, _ = d.Parse(text, 8) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestWalkGivesDottedPaths(t *testing.T) {
	var d Document
	_, _ = d.Parse([]byte(`{"a":[1,{"b":2}],"skip":[3],"c":4}`), 8)
	var paths string
	d.Walk(0, nil, func(path []byte, _, _ Node) bool {
		paths += string(path) + ";"
		return string(path) != "skip"
	})
	if paths != ";a;a.0;a.1;a.1.b;skip;c;" {
		t.Errorf("got %s", paths)
	}
}

func TestValueLength(t *testing.T) {
	for value, rest := range map[string]string{`{"a":"}\"]"}`: ",1", `"a,b"`: "]", "1.5": "\n2", "[[1]": ""} {
		if got := ValueLength([]byte(value + rest)); got != len(value) {
			t.Errorf("%s%s gives %d", value, rest, got)
		}
	}
}

func spanAgreesWithParse(t *testing.T, text []byte) {
	text = append([]byte{'{'}, bytes.TrimRight(text, " \t\r\n")...)
	var d Document
	end, err := d.Parse(text, 8)
	span := Span{File: bytes.NewReader(text), End: int64(len(text)), Kind: Object}
	if fault := span.Check(len(text), 8); (fault == nil) != (err == nil && end == len(text)) {
		t.Fatalf("%q: Check gives %v, and Parse %v", text, fault, err)
	} else if fault != nil {
		return
	}
	c := span.Children(len(text))
	for n := d.First(0); n != None; n = d.Next(n) {
		if !c.Next() || !bytes.Equal(c.Key, d.Key(n)) || !bytes.Equal(c.Text, d.Raw(n)) {
			t.Fatalf("%q: the cursor is at %q: %q", text, c.Key, c.Text)
		}
	}
}

func FuzzSpan(f *testing.F) {
	f.Add([]byte(example[1:]))
	f.Fuzz(spanAgreesWithParse)
}

func TestASpanIsReadAsADocumentIs(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for range 5000 {
		text := []byte(example[1:])
		text[random.IntN(len(text))] = example[random.IntN(len(example))]
		spanAgreesWithParse(t, text)
	}
}

func TestAFaultIsFoundWithinALongValue(t *testing.T) {
	const text = `{"a":[[1,2,3,4],[5,6,7,08]]}`
	err := Span{File: bytes.NewReader([]byte(text)), End: int64(len(text)), Kind: Object}.Check(4, 8)
	if fault, ok := errors.AsType[*SyntaxError](err); !ok || text[fault.At] != '8' {
		t.Errorf("got %v", err)
	}
}
