// Package pcm reads samples that are packed as binary numbers.
package pcm

import (
	"encoding/binary"
	"math"
)

// Format is the way one sample is written.
type Format struct {
	Size  int // in bytes
	Value func(sample []byte) float64
}

// Names lists the formats, for people.
const Names = "int16le, int24le, int32le, their uint forms, float32le, float64le, the be form of any, int8 or uint8"

// Lookup returns the format called name, such as "int16le".
func Lookup(name string) (Format, bool) {
	le, be := binary.LittleEndian, binary.BigEndian
	format, ok := map[string]Format{
		"int8":      {1, func(b []byte) float64 { return float64(int8(b[0])) }},
		"uint8":     {1, func(b []byte) float64 { return float64(b[0]) }},
		"int16le":   {2, func(b []byte) float64 { return float64(int16(le.Uint16(b))) }},
		"int16be":   {2, func(b []byte) float64 { return float64(int16(be.Uint16(b))) }},
		"int24le":   {3, func(b []byte) float64 { return int24(b[2], b[1], b[0]) }},
		"int24be":   {3, func(b []byte) float64 { return int24(b[0], b[1], b[2]) }},
		"int32le":   {4, func(b []byte) float64 { return float64(int32(le.Uint32(b))) }},
		"int32be":   {4, func(b []byte) float64 { return float64(int32(be.Uint32(b))) }},
		"uint16le":  {2, func(b []byte) float64 { return float64(le.Uint16(b)) }},
		"uint16be":  {2, func(b []byte) float64 { return float64(be.Uint16(b)) }},
		"uint24le":  {3, func(b []byte) float64 { return float64(le.Uint16(b)) + float64(b[2])*(1<<16) }},
		"uint24be":  {3, func(b []byte) float64 { return float64(be.Uint16(b[1:])) + float64(b[0])*(1<<16) }},
		"uint32le":  {4, func(b []byte) float64 { return float64(le.Uint32(b)) }},
		"uint32be":  {4, func(b []byte) float64 { return float64(be.Uint32(b)) }},
		"float32le": {4, func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }},
		"float32be": {4, func(b []byte) float64 { return float64(math.Float32frombits(be.Uint32(b))) }},
		"float64le": {8, func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }},
		"float64be": {8, func(b []byte) float64 { return math.Float64frombits(be.Uint64(b)) }},
	}[name]
	return format, ok
}

func int24(high, middle, low byte) float64 {
	return float64(int32(int8(high))<<16 | int32(middle)<<8 | int32(low))
}
