package unpack

import (
	"archive/zip"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"
)

const (
	encryptedFlag = 1
	bzip2Method   = 12
)

// IsZip reports whether the content is a zip archive.
func (c *Content) IsZip() bool { return c.Starts("PK\x03\x04") || c.Starts("PK\x05\x06") }

// Zip lists an archive. It refuses one that is encrypted or past the limit.
func (c *Content) Zip() ([]*zip.File, error) {
	whole, err := c.Whole()
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(whole, whole.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is ever written to
		return nil, errors.New("the zip archive or Excel workbook is cut short or damaged: its list of files is missing")
	}
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor())
	archive.RegisterDecompressor(bzip2Method, func(in io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(in)) })
	var total float64
	for _, file := range archive.File {
		if file.Flags&encryptedFlag != 0 {
			return nil, errors.New("the zip archive is encrypted: unpack it with its password first")
		}
		total += float64(file.UncompressedSize64) // package zip reads no more than this
	}
	return archive.File, c.Limit.Check(whole.Size(), int64(min(total, math.MaxInt64/2)))
}

// Member returns the content of a file in an archive.
func Member(file *zip.File, limit Limit) (*Content, error) {
	in, err := file.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("the zip archive uses compression method %d, which is not read: unpack it first", file.Method)
	} else if err != nil {
		return nil, fmt.Errorf("the zip archive is damaged: %w", err)
	}
	c := New(in, limit)
	c.OnClose(func() { _ = in.Close() })
	return c, nil
}
