// Package intern makes strings from bytes without allocating for those seen before.
package intern

// A Table forgets everything at these sizes, so that a flood of distinct names
// costs allocations but no lasting memory.
const (
	maxEntries = 1 << 17
	maxBytes   = 8 << 20
)

// Table is a bounded set of strings. The zero value is ready to use.
type Table struct {
	strings map[string]string
	bytes   int
}

// String returns string(b).
func (t *Table) String(b []byte) string {
	if s, ok := t.strings[string(b)]; ok {
		return s
	}
	if t.strings == nil || len(t.strings) >= maxEntries || t.bytes >= maxBytes {
		t.strings, t.bytes = map[string]string{}, 0
	}
	s := string(b)
	t.strings[s] = s
	t.bytes += len(s)
	return s
}
