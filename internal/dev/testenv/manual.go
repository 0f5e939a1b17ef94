package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Manual returns the text of the README and of each page in docs, by its path from
// the root with forward slashes.
func Manual(tb testing.TB) map[string]string {
	tb.Helper()
	docs, err := filepath.Glob(filepath.Join(Root(), "docs", "*.md"))
	if err != nil || len(docs) == 0 {
		tb.Fatal("no pages in docs:", err)
	}
	names := []string{"README.md"}
	for _, path := range docs {
		names = append(names, "docs/"+filepath.Base(path))
	}
	pages := map[string]string{}
	for _, name := range names {
		text, err := os.ReadFile(filepath.Join(Root(), filepath.FromSlash(name)))
		if err != nil {
			tb.Fatal(err)
		}
		pages[name] = string(text)
	}
	return pages
}
