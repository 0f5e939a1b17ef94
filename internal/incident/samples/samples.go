// Package samples keeps the raw readings around each alert, and one snapshot of each
// machine from when it was healthy.
//
// A [Recorder] follows one engine, and holds each series' latest readings in memory.
// At an alert it copies them, adds some that follow, and gives them to the [Keeper],
// which stores them without making the engine wait.
package samples

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// The stored form is a byte with this version, and then for each reading the
// nanoseconds since the one before as a varint, and the value's 64 bits, little-endian.
const version = 1

const valueBytes = 8

func encode(readings []rolling.Reading) []byte {
	data, before := []byte{version}, int64(0)
	for _, r := range readings {
		data = binary.LittleEndian.AppendUint64(binary.AppendVarint(data, r.Time-before), math.Float64bits(r.Value))
		before = r.Time
	}
	return data
}

func decode(data []byte) (readings []rolling.Reading, err error) {
	if len(data) == 0 || data[0] != version {
		return nil, errors.New("the stored samples are damaged, or were written by a newer ouwatch")
	}
	for at, rest := int64(0), data[1:]; len(rest) > 0; {
		step, n := binary.Varint(rest)
		if n <= 0 || len(rest) < n+valueBytes {
			return nil, errors.New("the stored samples are cut short")
		}
		at += step
		readings = append(readings, rolling.Reading{Time: at, Value: math.Float64frombits(binary.LittleEndian.Uint64(rest[n:]))})
		rest = rest[n+valueBytes:]
	}
	return readings, nil
}

// WriteCSV writes readings in full, as the columns time and value.
func WriteCSV(w io.Writer, readings []rolling.Reading) error {
	out := bufio.NewWriter(w)
	line := []byte("time,value\n")
	for _, r := range readings {
		line = append(time.Unix(0, r.Time).UTC().AppendFormat(line, time.RFC3339Nano), ',')
		line = append(strconv.AppendFloat(line, r.Value, 'g', -1, 64), '\n')
		_, _ = out.Write(line) // Flush has the error
		line = line[:0]
	}
	return out.Flush()
}
