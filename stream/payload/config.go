package payload

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/pcm"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// The default limits.
const (
	DefaultMaxBytes = 1 << 20 // a message's size; NATS has the same default
	DefaultMaxDepth = 32      // the nesting of JSON arrays and objects
)

const defaultValue = "value"

// Config says where in a message the readings are. The zero value reads the
// field "value" or a bare number.
//
// Fields are named by paths such as "data.price". In a path a number picks an
// array's element, from 0; otherwise each element of an array is read in turn.
type Config struct {
	Value  string   // the one value; its readings have no Field
	Values []string // instead of Value, a list; each path is its readings' Field
	Time   string   // empty: JSON readings have no time
	Key    string   // the field that names the series, if any
	ID     string   // the field that tells a new reading from one sent again, if any
	// Companion is the field that gives readings their [stream.Companion], if any.
	Companion string

	// A block is an array of values with one start time. Its samples per second
	// are Rate, or else the field RateField, or else the field "rate". With no
	// Time, it starts when it arrives.
	Rate      float64
	RateField string
	// SampleFormat, such as "int16le", is that of blocks that are packed: a
	// whole message of raw bytes, or base64 in the field of each value.
	SampleFormat string

	// CountType, such as "int16", is the true type of counts that come with their
	// sign wrapped: 65535 is then −1.
	CountType string

	Gain      float64 // multiplies every value; 0 means 1
	Magnitude bool    // adds the norm of Values, as the Field "magnitude"
	Quote     bool    // Values are a bid and an ask, and the one reading is their midpoint

	Format     string // "auto" or empty, "json" or "influx"
	Timezone   string // of times that carry none; empty is UTC
	TimeFormat string // empty: every form that cannot be mistaken

	MaxBytes int // 0 means DefaultMaxBytes
	MaxDepth int // 0 means DefaultMaxDepth
}

func (c *Config) validate() error {
	switch {
	case c.Value != "" && len(c.Values) > 0:
		return errors.New("value is both one field and a list: give one of them")
	case !slices.Contains([]string{"", "auto", "json", "influx"}, c.Format):
		return fmt.Errorf("format = %q is unknown: use auto, json or influx", c.Format)
	case c.Rate != 0 && !usableRate(c.Rate):
		return fmt.Errorf("rate = %v is not a number of samples per second: make it positive, and at most 1e9", c.Rate)
	case c.Rate != 0 && c.RateField != "":
		return errors.New("rate is both a number and a field: give one of them")
	case c.SampleFormat != "" && c.Format == "influx":
		return errors.New(`sample_format does not go with format = "influx": remove one of them`)
	case math.IsNaN(c.Gain) || math.IsInf(c.Gain, 0):
		return fmt.Errorf("gain = %v is not a finite number", c.Gain)
	case c.Quote && (len(c.Values) != 2 || c.Magnitude):
		return errors.New(`quote names two fields, and has no magnitude: write quote = ["bid", "ask"]`)
	case c.Magnitude && len(c.Values) < 2:
		return errors.New(`magnitude = true needs a list of values: write value = ["x", "y", "z"]`)
	case c.Magnitude && slices.Contains(c.Values, number.MagnitudeField):
		return errors.New(`magnitude = true clashes with the value "magnitude": remove one of them`)
	case c.MaxBytes < 0 || c.MaxBytes > 1<<30:
		return fmt.Errorf("the limit on a message's size is %d: make it between 1 byte and 1 GiB", c.MaxBytes)
	case c.MaxDepth < 0 || c.MaxDepth > 1000:
		return fmt.Errorf("the limit on nesting is %d: make it between 1 and 1000", c.MaxDepth)
	}
	for i, name := range c.Values {
		if name == "" {
			return fmt.Errorf("value = %q has an empty name: remove it", c.Values)
		}
		if slices.Contains(c.Values[:i], name) {
			return fmt.Errorf("value lists %q twice: remove one", name)
		}
	}
	return nil
}

func usableRate(rate float64) bool { return rate > 0 && rate <= 1e9 }

// NewDecoder checks c and returns its Decoder.
func NewDecoder(c Config) (*Decoder, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	if _, err := timestamp.NewParser(c.Timezone, ""); err != nil {
		return nil, err
	}
	times, err := timestamp.NewParser(c.Timezone, c.TimeFormat)
	if err != nil {
		return nil, fmt.Errorf("time_format: %w", err)
	}
	scale, err := number.NewScale(c.Gain, c.CountType)
	if err != nil {
		return nil, fmt.Errorf("count_type = %w", err)
	}
	c.MaxBytes = cmp.Or(c.MaxBytes, DefaultMaxBytes)
	c.MaxDepth = cmp.Or(c.MaxDepth, DefaultMaxDepth)
	d := &Decoder{config: c, times: times, scale: scale, fields: slices.Clone(c.Values)}

	values, rate := c.Values, c.RateField
	if len(values) == 0 {
		values, d.fields = []string{cmp.Or(c.Value, defaultValue)}, []string{""}
		d.takesBare = values[0] == defaultValue
	}
	if rate == "" && c.Rate == 0 && (c.Time != "" || c.SampleFormat != "") {
		rate = "rate"
	}
	for _, name := range append([]string{timePath: c.Time, keyPath: c.Key, idPath: c.ID, companionPath: c.Companion, ratePath: rate}, values...) {
		d.paths = append(d.paths, newPath(name))
	}
	if c.SampleFormat != "" {
		var ok bool
		if d.format, ok = pcm.Lookup(c.SampleFormat); !ok {
			return nil, fmt.Errorf("sample_format = %q is unknown: use %s", c.SampleFormat, pcm.Names)
		}
		d.channels = make([]channel, len(values))
	}
	return d, nil
}
