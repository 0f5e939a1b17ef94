package unpack

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func unpacked(data []byte, limit Limit) ([]byte, error) {
	c := New(bytes.NewReader(data), limit)
	defer c.Close()
	if err := c.Decompress(); err != nil {
		return nil, err
	}
	return io.ReadAll(c)
}

func TestEveryLayerComesOff(t *testing.T) {
	text := []byte("BZh is no bzip2 file\n")
	for name, data := range map[string][]byte{"plain": text, "gzip": gzipped(text), "gzip in zstd": zstd.EncodeTo(nil, gzipped(text))} {
		if got, err := unpacked(data, 0); !bytes.Equal(got, text) || err != nil {
			t.Errorf("%s gives %q, %v", name, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	small := gzipped(make([]byte, 1000))
	for _, c := range []struct {
		want  string
		data  []byte
		limit Limit
	}{
		{"gzip data is damaged or cut short", small[:len(small)-5], 0},
		{"limit of 999 bytes", small, 999},
		{"250 times its size", gzipped(make([]byte, 2*alwaysFine)), 0},
		{"many times over", gzipped(gzipped(gzipped(gzipped(small)))), 0},
	} {
		if _, err := unpacked(c.data, c.limit); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAPipeIsReadTwiceOnlyIfKept(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	c := New(strings.NewReader("text"), 0)
	if _, err := c.Again(); err != nil {
		t.Fatal(err)
	}
	if _, err := c.Again(); err == nil {
		t.Error("a pipe has two readers")
	}
	if _, err := c.Whole(); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		again, err := c.Again()
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := io.ReadAll(again); string(got) != "text" {
			t.Errorf("got %q", got)
		}
	}
	c.Close()
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}

func archive(flags uint16) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	member, _ := w.CreateHeader(&zip.FileHeader{Name: "../a.csv", Flags: flags})
	_, _ = member.Write([]byte("1,2"))
	_ = w.Close()
	return out.Bytes()
}

func TestArchives(t *testing.T) {
	c := New(bytes.NewReader(archive(0)), 0)
	defer c.Close()
	if !c.IsZip() {
		t.Fatal("the archive is not recognised")
	}
	files, err := c.Zip()
	if err != nil {
		t.Fatal(err)
	}
	member, err := Member(files[0], 0)
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := io.ReadAll(member); string(got) != "1,2" {
		t.Errorf("got %q", got)
	}
	for want, c := range map[string]*Content{
		"encrypted":  New(bytes.NewReader(archive(encryptedFlag)), 0),
		"cut short":  New(bytes.NewReader(archive(0)[:50]), 0),
		"limit of 2": New(bytes.NewReader(archive(0)), 2),
	} {
		if _, err := c.Zip(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		c.Close()
	}
}
