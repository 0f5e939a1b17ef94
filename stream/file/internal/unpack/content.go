// Package unpack gets at the bytes inside compressed files and zip archives,
// which it knows by their content.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	bufferSize = 64 << 10
	mostLayers = 4 // of compression; an archive can be made to contain itself
)

// Content is the bytes of one file, to be read in order or at random.
type Content struct {
	*bufio.Reader
	Limit Limit

	file    *io.SectionReader // the same bytes, if they lie in a file
	packed  *counter          // what has been read of the outermost layer
	lent    bool
	cleanup []func()
}

// New returns the content of in, which it does not close.
func New(in io.Reader, limit Limit) *Content {
	c := &Content{Limit: limit, packed: &counter{Reader: in}}
	c.Reader = bufio.NewReaderSize(c.packed, bufferSize)
	return c
}

// Open returns the content of a file.
func Open(path string, limit Limit) (*Content, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	c := New(file, limit)
	c.OnClose(func() { _ = file.Close() })
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		c.file = io.NewSectionReader(file, 0, info.Size())
	}
	return c, nil
}

// OnClose adds to what Close does.
func (c *Content) OnClose(release func()) { c.cleanup = append(c.cleanup, release) }

// Close releases the files and the decoders.
func (c *Content) Close() {
	for _, release := range slices.Backward(c.cleanup) {
		release()
	}
	c.cleanup = nil
}

// Size returns the number of bytes, if that is known without reading them.
func (c *Content) Size() (size int64, known bool) {
	if c.file == nil {
		return 0, false
	}
	return c.file.Size(), true
}

// Starts reports whether the content begins with magic. It waits for no more of
// a pipe than it needs.
func (c *Content) Starts(magic string) bool {
	for size := 1; size <= len(magic); size++ {
		if head, _ := c.Peek(size); string(head) != magic[:size] {
			return false
		}
	}
	return true
}

// Decompress takes off each layer of gzip, zstd or bzip2.
func (c *Content) Decompress() error {
	for range mostLayers {
		name, inner, err := c.decompressor()
		if err != nil {
			return damaged(name, err)
		} else if inner == nil {
			return nil
		}
		c.file, c.Reader = nil, bufio.NewReaderSize(c.Limit.Guard(layer{inner, name}, func() int64 { return c.packed.n }), bufferSize)
	}
	return errors.New("the file is compressed many times over: unpack it")
}

// layer names the compression in its errors.
type layer struct {
	io.Reader
	name string
}

func (l layer) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(l.name, err)
	}
	return n, err
}

func damaged(compression string, err error) error {
	return fmt.Errorf("the %s data is damaged or cut short: %w", compression, err)
}

func (c *Content) decompressor() (name string, inner io.Reader, err error) {
	switch {
	case c.Starts("\x1f\x8b"):
		inner, err = gzip.NewReader(c.Reader)
		return "gzip", inner, err
	case c.Starts("\x28\xb5\x2f\xfd"), c.Starts("\x50\x2a\x4d\x18"): // pzstd starts with a frame to skip
		decoder, err := zstd.NewReader(c.Reader, zstd.WithDecoderConcurrency(1))
		if err == nil {
			c.OnClose(decoder.Close)
		}
		return "zstd", decoder, err
	case c.Starts("BZh"):
		if head, _ := c.Peek(10); bytes.HasSuffix(head, []byte("1AY&SY")) {
			return "bzip2", bzip2.NewReader(c.Reader), nil
		}
	}
	return "", nil, nil
}

// Whole returns the content for reading at random, before any has been read.
// That of a pipe or a compressed file is copied to a temporary file.
func (c *Content) Whole() (_ *io.SectionReader, err error) {
	if c.file == nil {
		if c.file, err = c.Keep(c.Reader); err != nil {
			return nil, err
		}
		c.Reader = bufio.NewReaderSize(io.NewSectionReader(c.file, 0, c.file.Size()), bufferSize)
	}
	return io.NewSectionReader(c.file, 0, c.file.Size()), nil
}

// Keep copies in to a temporary file that lasts until Close.
func (c *Content) Keep(in io.Reader) (*io.SectionReader, error) {
	file, err := os.CreateTemp("", "ouwatch-*.unpacked")
	if err != nil {
		return nil, fmt.Errorf("this format needs a temporary file: %w", err)
	}
	_ = os.Remove(file.Name()) // where this works, even a killed process leaves nothing
	c.OnClose(func() {
		_ = file.Close()
		_ = os.Remove(file.Name())
	})
	size, err := io.Copy(file, in)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	return io.NewSectionReader(file, 0, size), err
}

type counter struct {
	io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
}

// Again returns the content of a pipe for one more reader, whose Close leaves c
// open. The first has the pipe itself, and no other can follow unless the pipe
// was kept by Whole.
func (c *Content) Again() (*Content, error) {
	switch {
	case c.file != nil:
		again := New(io.NewSectionReader(c.file, 0, c.file.Size()), c.Limit)
		again.file = c.file
		return again, nil
	case c.lent:
		return nil, errors.New("a pipe cannot be read together with other files: save it as a file")
	}
	c.lent = true
	return New(c.Reader, c.Limit), nil
}
