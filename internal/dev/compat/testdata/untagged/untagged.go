// Package untagged stores a field without a tag in each way that the audit must find.
package untagged

import (
	"io"
	"time"

	"github.com/fxamacker/cbor/v2"
)

type outer struct {
	embedded
	Direct   int
	Nameless int                                 `cbor:",omitempty"`
	Deep     map[string][]*struct{ Nested bool } `cbor:"Deep"`
	Any      any                                 `cbor:"Any"`
	Rule     rule                                `cbor:"Rule"`
	Mixed    []any                               `cbor:"Mixed"`

	// These are in order.
	Self    *outer    `cbor:"Self"`
	Time    time.Time `json:"time"`
	Skipped int       `cbor:"-"`
	private int
}

type embedded struct{ Embedded int }

type rule interface{ State() any }

type concrete struct{ ViaInterface int }

func (concrete) State() any { return &struct{ ViaResult int }{} }

func helper(v any) { cbor.Marshal(v) }

func generic[T any](v T) { helper([]T{v}) }

func Store(w io.Writer, mode cbor.DecMode) {
	o := outer{Any: struct{ ViaField int }{}, Rule: concrete{}}
	cbor.Marshal(o)
	cbor.Marshal(o.Rule.State())
	cbor.NewEncoder(w).Encode(struct{ Encoded int }{})
	mode.Unmarshal(nil, new(struct{ Decoded int }))
	helper(struct{ ViaHelper int }{})
	generic(struct{ ViaGeneric int }{})
	func(v any) { helper(v) }(struct{ ViaClosure int }{})
}
