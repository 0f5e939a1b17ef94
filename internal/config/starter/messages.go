package starter

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// FromMessages studies messages that took span to arrive.
func FromMessages(messages [][]byte, span time.Duration, o file.Options) (w *Watch, err error) {
	w = &Watch{options: o, values: o.Columns, key: o.KeyColumn, id: o.IDColumn, live: true}
	last := messages[len(messages)-1]
	switch text := bytes.TrimSpace(last); {
	case json.Valid(text) && (text[0] == '{' || text[0] == '['), bytes.HasPrefix(text, []byte(`{"`)):
		if w, err = fromJSON(messages, o); err != nil {
			return nil, err
		}
	case o.SampleFormat != "":
	case !utf8.Valid(last) || bytes.ContainsFunc(text, func(r rune) bool { return r < '\t' }):
		return nil, errors.New("they are not text: if they are raw samples, give --sample-format and --rate, and --column x,y,z for several axes")
	case bytes.ContainsRune(text, '='):
		w.studyLines(messages)
	}
	if len(w.values) == 0 {
		w.values = []string{"value"}
	}
	config := payload.Config{Values: w.values, Time: w.time, Key: w.key, Rate: o.Rate,
		SampleFormat: o.SampleFormat, Timezone: o.Timezone, TimeFormat: o.TimeFormat}
	if len(w.values) == 1 {
		config.Value, config.Values = w.values[0], nil
	}
	decoder, err := payload.NewDecoder(config)
	if err != nil {
		return nil, err
	}
	var readings []stream.Reading
	for i := 0; i < len(messages) && len(readings) < enoughReadings; i++ {
		readings = decoder.Decode(readings, messages[i])
	}
	if w.live, w.preset, w.rate = true, "", 0; span > 0 && w.namesVibration() { // one value that comes in a burst says nothing
		w.rate = float64(len(messages)-1) / span.Seconds()
	}
	if err := w.judge(readings); err != nil {
		return nil, fmt.Errorf("%w; one of them is %.200q", err, last)
	}
	return w, nil
}

// fromJSON reads messages as a capture of them would be read.
func fromJSON(messages [][]byte, o file.Options) (*Watch, error) {
	var capture bytes.Buffer
	for _, message := range messages {
		if json.Compact(&capture, message) != nil {
			capture.Write(message) // it may be several lines, or have a NaN
		}
		capture.WriteByte('\n')
	}
	if len(messages) == 1 { // alone, it would be read as a document
		capture.Write(capture.Bytes())
	}
	w, err := FromFile(func(o file.Options) (*file.Reader, error) { return file.NewReader(bytes.NewReader(capture.Bytes()), o) }, o)
	if err != nil {
		return nil, err
	}
	// In a file a column is counted from 1, and in a message from 0.
	if capture.Bytes()[0] == '[' && !bytes.Contains(capture.Bytes(), []byte("{")) {
		return nil, fmt.Errorf("they are arrays with no names, such as %.200q: write the watch by hand, with positions as docs/input.md shows", messages[0])
	}
	return w, nil
}

// studyLines finds the fields of line protocol that are numbers, and the tag
// that tells its sources apart.
func (w *Watch) studyLines(messages [][]byte) {
	var fields []string
	tags := map[string]map[string]bool{}
	for lines := lineprotocol.NewDecoderWithBytes(bytes.Join(messages, []byte("\n"))); lines.Next(); {
		for name, value, _ := lines.NextTag(); name != nil; name, value, _ = lines.NextTag() {
			if tags[string(name)] == nil {
				tags[string(name)] = map[string]bool{}
			}
			tags[string(name)][string(value)] = true
		}
		for name, kind, _, _ := lines.NextFieldBytes(); name != nil; name, kind, _, _ = lines.NextFieldBytes() {
			if kind != lineprotocol.String && kind != lineprotocol.Bool && !slices.Contains(fields, string(name)) {
				fields = append(fields, string(name))
			}
		}
	}
	if len(w.values) == 0 {
		w.values = chooseValues(fields, nil)
	}
	w.others = slices.DeleteFunc(slices.Clone(fields), func(name string) bool { return slices.Contains(w.values, name) })
	most := 1
	for _, name := range slices.Sorted(maps.Keys(tags)) {
		if len(tags[name]) > most && w.options.KeyColumn == "" {
			w.key, most = name, len(tags[name])
		}
	}
}
