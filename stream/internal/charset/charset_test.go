package charset

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestTextBecomesUTF8(t *testing.T) {
	for _, c := range []struct {
		name, in, declared, want string
		guessed                  bool
	}{
		{"UTF-8", "°C,µm", "", "°C,µm", false},
		{"UTF-8 with a mark", "\xef\xbb\xbfa,é", "", "a,é", false},
		{"UTF-16LE with a mark", "\xff\xfea\x00\xe9\x00", "", "aé", false},
		{"UTF-16BE with a mark", "\xfe\xff\x00a\x00\xe9", "", "aé", false},
		{"UTF-32LE with a mark", "\xff\xfe\x00\x00a\x00\x00\x00", "", "a", false},
		{"UTF-16LE by its zeros", "1\x00,\x002\x00", "", "1,2", false},
		{"UTF-16BE by its zeros", "\x001\x00,\x002", "", "1,2", false},
		{"Windows-1252", "\xb0C \x80", "", "°C €", true},
		{"a declared code page", "\xf6\xe5\xed\xe0", "windows-1251", "цена", false},
		{"a mark wins over a declaration", "\xff\xfea\x00", "windows-1251", "a", false},
	} {
		declared, err := Lookup(c.declared)
		if err != nil {
			t.Fatal(err)
		}
		r := NewReader(strings.NewReader(c.in), declared)
		if got, err := io.ReadAll(r); string(got) != c.want || err != nil || r.Guessed() != c.guessed {
			t.Errorf("%s gives %q, %v, and guessed is %v", c.name, got, err, r.Guessed())
		}
	}
}

func TestALetterSplitBetweenReadsStaysWhole(t *testing.T) {
	want := strings.Repeat("価格€", 2000)
	r := NewReader(iotest.OneByteReader(strings.NewReader(want)), nil)
	if got, err := io.ReadAll(r); string(got) != want || err != nil || r.Guessed() {
		t.Errorf("got %.20q, %v", got, err)
	}
}

func TestAnUnknownEncodingIsNamed(t *testing.T) {
	if _, err := Lookup("utf-9"); err == nil || !strings.Contains(err.Error(), `"utf-9"`) {
		t.Errorf("got %v", err)
	}
}
