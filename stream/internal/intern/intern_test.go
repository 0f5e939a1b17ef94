package intern

import (
	"strconv"
	"testing"
)

func TestAFloodOfNamesStaysBounded(t *testing.T) {
	var table Table
	for i := range 3 * maxEntries {
		name := strconv.Itoa(i)
		if got := table.String([]byte(name)); got != name || len(table.strings) > maxEntries {
			t.Fatalf("%s gives %s, with %d entries", name, got, len(table.strings))
		}
	}
}
