package publish

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/stream"
)

// shape writes a file's rows under the names that a watch reads, so that history
// can go to a watch that was set up for a live feed. A path such as data.p is
// written as one name, which a watch reads alike.
type shape struct {
	watch  *config.Watch
	series string // for rows that have no key of their own
}

// ShapeFor returns a [File.Encode] that writes rows as a watch reads them.
func ShapeFor(w *config.Watch, subject string) func(dst []byte, row []stream.Reading) []byte {
	s := shape{watch: w, series: subject[strings.LastIndexByte(subject, '.')+1:]}
	return s.appendMessage
}

// appendMessage appends a line for each reading. A bad one goes as null, for the daemon to count.
func (s *shape) appendMessage(dst []byte, row []stream.Reading) []byte {
	for _, r := range row {
		fields := map[string]any{}
		if s.watch.Time != "" && r.HasTime {
			fields[s.watch.Time] = time.Unix(0, r.Time).UTC()
		}
		if s.watch.Key != "" {
			fields[s.watch.Key] = cmp.Or(r.Key, s.series)
		}
		var value any
		if r.Drop == "" {
			value = r.Value
		}
		fields[cmp.Or(s.watch.Value.Field, "value")] = value
		line, _ := json.Marshal(fields) // the values are finite, and the years have four digits
		dst = fmt.Appendf(dst, "%s\n", line)
	}
	return dst
}
