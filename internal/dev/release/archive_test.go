package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"testing"
	"testing/fstest"
	"time"
)

func TestArchivesKeepNamesAndModes(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	checkout := fstest.MapFS{"docs/a.md": {Data: []byte("manual")}, "go.mod": {}}
	documents, err := collect(checkout, "", "docs", "LICENSE*")
	check(err)
	files := append([]file{{"ouwatch", 0o755, []byte("binary")}}, documents...)

	archive, err := pack("v1", files, time.Unix(1e9, 0), false)
	check(err)
	plain, err := gzip.NewReader(bytes.NewReader(archive.data))
	check(err)
	r := tar.NewReader(plain)
	header, err := r.Next()
	check(err)
	if data, _ := io.ReadAll(r); archive.name != "v1.tar.gz" || header.Name != "v1/ouwatch" || header.Mode != 0o755 || string(data) != "binary" {
		t.Errorf("%s starts with %s, mode %o: %q", archive.name, header.Name, header.Mode, data)
	}

	archive, err = pack("v1", files, time.Unix(1e9, 0), true)
	check(err)
	zipped, err := zip.NewReader(bytes.NewReader(archive.data), int64(len(archive.data)))
	check(err)
	if data, _ := fs.ReadFile(zipped, "v1/docs/a.md"); archive.name != "v1.zip" || len(zipped.File) != 2 || string(data) != "manual" {
		t.Errorf("%s has %d files, and the manual reads %q", archive.name, len(zipped.File), data)
	}
}
