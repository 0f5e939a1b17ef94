package config

import (
	"errors"
	"maps"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
)

// ParseDuration is [time.ParseDuration] with days in front, as in 7d or 1d12h.
// It refuses negative durations.
func ParseDuration(text string) (time.Duration, error) { return span.Parse(text) }

func duration(value any) (time.Duration, error) {
	text, _ := value.(string)
	return ParseDuration(text)
}

// ParseExtent reads a number of samples or a duration.
func ParseExtent(text string) (rolling.Extent, error) {
	if text == auto {
		return rolling.Extent{Auto: true}, nil
	}
	if n, err := strconv.Atoi(strings.TrimSpace(text)); err == nil && n > 0 {
		return rolling.Extent{Samples: n}, nil
	}
	if d, err := ParseDuration(text); err == nil && d > 0 {
		return rolling.Extent{Duration: d}, nil
	}
	return rolling.Extent{}, errors.New(`it must be a positive number of samples, or a duration such as "30m", or "auto"`)
}

// Extent is a number of samples or a duration.
type Extent rolling.Extent

func (e *Extent) set(value any) error {
	text, _ := value.(string)
	if x, ok := number(value); ok {
		text = strconv.FormatFloat(x, 'f', -1, 64)
	}
	extent, err := ParseExtent(text)
	*e = Extent(extent)
	return err
}

func (e Extent) String() string {
	if e.Auto {
		return auto
	}
	if e.Duration == 0 {
		return strconv.Itoa(e.Samples)
	}
	return span.Short(e.Duration)
}

// Count is a positive whole number. Zero means that the key was left out.
type Count int

func (c *Count) set(value any) error {
	if err := setPlain(value, (*int)(c)); err != nil || *c < 1 {
		return errors.New("it must be a positive whole number, without quotes")
	}
	return nil
}

// Positive is a positive number. Zero means that the key was left out.
type Positive float64

func (p *Positive) set(value any) error {
	if err := setPlain(value, (*float64)(p)); err != nil || *p <= 0 {
		return errors.New("it must be a positive number, without quotes")
	}
	return nil
}

// Bytes is a size: a number, or text such as "64MiB".
type Bytes int64

// ParseBytes reads a size as a config file would: 1000, or 64MiB.
func ParseBytes(text string) (int64, error) {
	var size Bytes
	if _, err := strconv.Atoi(text); err == nil {
		text += "B"
	}
	err := size.set(text)
	return int64(size), err
}

func (b *Bytes) set(value any) error {
	size, ok := number(value)
	text, _ := value.(string)
	if parts := regexp.MustCompile(`^([0-9.]+) *(?:([KMGT])(I?))?B$`).FindStringSubmatch(strings.ToUpper(text)); parts != nil {
		base := 1000.0
		if parts[3] != "" {
			base = 1024
		}
		n, err := strconv.ParseFloat(parts[1], 64)
		size, ok = n*math.Pow(base, float64(strings.Index(" KMGT", parts[2]))), err == nil
	}
	if !ok || size < 1 || size > 1<<60 {
		return errors.New(`it must be a number of bytes, or a size such as "64MiB"`)
	}
	*b = Bytes(size)
	return nil
}

// Value is the key `value`: one field, or a list of them.
type Value struct {
	Field string
	List  []string
}

func (v *Value) set(value any) error {
	list, ok := texts(value)
	if !ok || len(list) == 0 || list[0] == "" {
		return errors.New(`it must name a field, as in "price", or list several, as in ["x", "y", "z"]`)
	}
	if v.Field, ok = value.(string); !ok {
		v.List = list
	}
	return nil
}

// Rate is the key `rate`: samples per second, or the field that holds them.
type Rate struct {
	PerSecond Positive
	Field     string
}

func (r *Rate) set(value any) error {
	r.Field, _ = value.(string)
	if _, err := strconv.ParseFloat(r.Field, 64); err == nil || r.Field == "" && r.PerSecond.set(value) != nil {
		return errors.New("it must be a positive number of samples per second, without quotes, or the name of the field that holds it")
	}
	return nil
}

// List is a list of numbers.
type List[T int | float64] []T

func (l *List[T]) set(value any) error {
	items, ok := value.([]any)
	*l = make(List[T], len(items))
	for i, item := range items {
		if err := setPlain(item, &(*l)[i]); err != nil {
			return errors.New("in each entry, " + err.Error())
		}
	}
	if !ok || len(items) == 0 {
		return errors.New("it must be a list of numbers, such as [1, 2]")
	}
	return nil
}

// FileText is the text of the file whose path a key holds. A reload reads it again.
type FileText string

func (f *FileText) set(value any) error {
	path, _ := value.(string)
	text, err := readText(path)
	*f = FileText(text)
	return err
}

// readText reads a file of settings, as any editor or spreadsheet may have saved it.
func readText(path string) (string, error) {
	if path == "" {
		return "", errors.New("it must be the path of a file")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, _, err := stream.DecodeText(data)
	return string(text), err
}

// withFiles returns a table with each path replaced by its file.
func withFiles(table map[string]any) (map[string]any, error) {
	table = maps.Clone(table)
	for name, value := range table {
		expanded, err := expand(value)
		if path, isText := expanded.(string); isText && err == nil {
			file := setting.File{Path: path}
			file.Text, err = readText(path)
			table[name] = file
		}
		if err != nil {
			return nil, err
		}
	}
	return table, nil
}
