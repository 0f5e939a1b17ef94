package testenv

import (
	"os"
	"strings"
	"testing"
)

// Released returns the lines of a list of what the releases offered,
// without blank lines and comments.
func Released(t testing.TB, path string) (lines []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		t.Fatalf("%s lists nothing", path)
	}
	return lines
}
