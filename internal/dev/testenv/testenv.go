// Package testenv finds what tests need from outside the module: the public
// data sets and other programs. A test that lacks one skips, or fails when
// CI=true.
package testenv

import (
	"compress/gzip"
	"encoding/csv"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Root returns the folder that holds go.mod.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Missing ends a test that lacks something from outside.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("CI needs %s", what)
	}
	tb.Skipf("needs %s", what)
}

// Data returns the path of a file or folder below ../shared/data.
func Data(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(), "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "../shared/data/"+name)
	}
	return path
}

// Program returns the path of the first of the named programs that is on PATH.
func Program(tb testing.TB, names ...string) string {
	tb.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(tb, names[0]+" on PATH")
	return ""
}

// Text returns one column of a plain CSV file below ../shared/data.
func Text(tb testing.TB, name, column string) []string {
	tb.Helper()
	file, err := os.Open(Data(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(name, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			tb.Fatal(err)
		}
	}
	rows, err := csv.NewReader(text).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	at := slices.Index(rows[0], column)
	if at < 0 {
		tb.Fatalf("%s has no column %q", name, column)
	}
	cells := make([]string, len(rows)-1)
	for i, row := range rows[1:] {
		cells[i] = row[at]
	}
	return cells
}

// Column is [Text] for a column of numbers.
func Column(tb testing.TB, name, column string) []float64 {
	tb.Helper()
	cells := Text(tb, name, column)
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var err error
		if values[i], err = strconv.ParseFloat(cell, 64); err != nil {
			tb.Fatalf("%s, row %d: %v", name, i+1, err)
		}
	}
	return values
}
