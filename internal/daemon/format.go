package daemon

import (
	"encoding/binary"
	"encoding/json"
	"errors"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/store"
)

// The parts of a checkpoint, in format 1 ([store.Version]), hold one header and
// then a record per series. No record spans two parts. Numbers are big-endian.
//
//	header = field(JSON)
//	record = uint64(mark) field(series name) field(the engine's snapshot)
//	field  = uint32(length) bytes

type header struct {
	Position store.Position       `json:"Position"`
	Value    string               `json:"Value"` // the field that the series' values came from
	History  map[string]takenRows `json:"History,omitempty"`
}

type record struct {
	mark     store.Mark
	series   string
	snapshot []byte
}

func appendField(dst, field []byte) []byte {
	return append(binary.BigEndian.AppendUint32(dst, uint32(len(field))), field...)
}

func appendHeader(dst []byte, h header) ([]byte, error) {
	data, err := json.Marshal(h)
	return appendField(dst, data), err
}

func appendRecord(dst []byte, s *engine.Series, mark store.Mark) ([]byte, error) {
	dst = appendField(binary.BigEndian.AppendUint64(dst, uint64(mark)), []byte(s.Name()))
	length := len(dst)
	dst, err := s.Snapshot(appendField(dst, nil))
	binary.BigEndian.PutUint32(dst[length:], uint32(len(dst)-length-4))
	return dst, err
}

var errCutShort = errors.New("it is cut short")

func readField(data []byte) (field, rest []byte, err error) {
	if len(data) < 4 || uint64(binary.BigEndian.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, errCutShort
	}
	end := 4 + int(binary.BigEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

func readHeader(data []byte) (h header, rest []byte, err error) {
	field, rest, err := readField(data)
	if err == nil {
		err = json.Unmarshal(field, &h)
	}
	return h, rest, err
}

func readRecord(data []byte) (r record, rest []byte, err error) {
	if len(data) < 8 {
		return r, nil, errCutShort
	}
	name, rest, err := readField(data[8:])
	if err != nil {
		return r, nil, err
	}
	r.mark, r.series = store.Mark(binary.BigEndian.Uint64(data)), string(name)
	r.snapshot, rest, err = readField(rest)
	return r, rest, err
}
