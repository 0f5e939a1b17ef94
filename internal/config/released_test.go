package config

import (
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// A key may come to take more forms, so its type is tested by what it accepts.
func TestReleasedKeysTakeTheirReleasedForms(t *testing.T) {
	var table string
	for _, line := range testenv.Released(t, "testdata/released-keys.txt") {
		if strings.HasPrefix(line, "[") {
			table = line
			continue
		}
		text := table + "\n" + line
		if table == "[[watch.alert]]" {
			text = "[[watch]]\n" + text
		}
		if err := decode(text, defaults(), nil); err != nil {
			t.Errorf("%s %s: %v", table, line, err)
		}
	}
}
