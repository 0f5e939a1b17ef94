// Package record frames the stored state of one series with its version.
package record

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"github.com/fxamacker/cbor/v2"
	"github.com/klauspost/compress/zstd"
)

// Version 4 keeps the state of a derived series and of a model's review in a general
// form. Version 3 packed samples in blocks, and compressed a record's body. The parts
// of an older record migrate as they load.
const Version, firstCompressed = 4, 3

// The errors of [Read].
var (
	ErrNewer   = errors.New("the snapshot was written by a newer ouwatch")
	ErrDamaged = errors.New("the snapshot is damaged")
)

// record is the stored form of one series. A snapshot is a sequence of them in
// CBOR (RFC 8742). The version stands apart, as a newer body may not decode.
//
// The body is a series or, from version 3, a Zstandard frame (RFC 8878) that
// holds one. That takes out the names of its fields, which are a fifth of it.
type record[Body any] struct {
	_       struct{} `cbor:",toarray"`
	Version int      `cbor:"Version"`
	Body    Body     `cbor:"Body"`
}

// The options are constant and valid, so there is no error to handle.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		// Matches lie close together, and the window is memory that stays.
		const window = 64 << 10
		z, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true),
			zstd.WithWindowSize(window))
		return z
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		const largestBody = 4 << 30 // so that a damaged length is an error
		z, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(largestBody))
		return z
	})
)

// Append appends the record of a series to dst, which it leaves as it is after an error.
func Append[Series any](dst []byte, saved *Series) ([]byte, error) {
	body, err := cbor.Marshal(saved)
	if err != nil {
		return dst, err
	}
	buffer := bytes.NewBuffer(dst)
	if err := cbor.MarshalToBuffer(record[[]byte]{Version: Version, Body: compressor().EncodeAll(body, nil)}, buffer); err != nil {
		return dst, err
	}
	return buffer.Bytes(), nil
}

// Read returns the first series of a snapshot, and the records after it.
func Read[Series any](data []byte) (saved *Series, rest []byte, err error) {
	var r record[cbor.RawMessage]
	rest, err = cbor.UnmarshalFirst(data, &r)
	switch {
	case err != nil:
	case r.Version > Version:
		return nil, nil, fmt.Errorf("%w: it has version %d, and this build reads %d", ErrNewer, r.Version, Version)
	case r.Version < 1:
		err = fmt.Errorf("it has version %d", r.Version)
	case r.Version >= firstCompressed:
		r.Body, err = decompress(r.Body)
	}
	if saved = new(Series); err == nil {
		err = cbor.Unmarshal(r.Body, saved)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return saved, rest, nil
}

func decompress(body cbor.RawMessage) ([]byte, error) {
	var frame []byte
	if err := cbor.Unmarshal(body, &frame); err != nil {
		return nil, err
	}
	return decompressor().DecodeAll(frame, nil)
}
