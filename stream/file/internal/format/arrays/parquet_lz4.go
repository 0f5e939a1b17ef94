package arrays

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

const parquetMagic = "PAR1"

func isLZ4(chunk format.ColumnChunk) bool {
	return chunk.MetaData.Codec == format.Lz4 || chunk.MetaData.Codec == format.Lz4Raw
}

// withoutLZ4 returns the file, or if it has pages in LZ4 a temporary copy with
// those unpacked. Package parquet does not read the older codec, and answers a
// damaged page in the newer one by doubling its buffer without end.
func withoutLZ4(c *unpack.Content, file *parquet.File) (*parquet.File, error) {
	if !slices.ContainsFunc(file.Metadata().RowGroups, func(g format.RowGroup) bool { return slices.ContainsFunc(g.Columns, isLZ4) }) {
		return file, nil
	}
	in, out := io.Pipe()
	defer in.Close()
	go func() { out.CloseWithError(copyUnpacked(out, file)) }()
	whole, err := c.Keep(c.Limit.Guard(in, file.Size))
	if err != nil {
		return nil, err
	}
	return openParquet(whole)
}

// copyUnpacked writes the file's pages, and its metadata with their new places.
func copyUnpacked(out io.Writer, file *parquet.File) (err error) {
	defer recoverDamage("Parquet", &err)
	w := &pageWriter{Writer: bufio.NewWriter(out)}
	w.write([]byte(parquetMagic))
	metadata := file.Metadata()
	for _, group := range metadata.RowGroups {
		for i := range group.Columns {
			if err := w.copyChunk(file, &group.Columns[i]); err != nil {
				return fmt.Errorf("the Parquet file is damaged: %w", err)
			}
		}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), metadata)
	w.write(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), parquetMagic...))
	return cmp.Or(err, w.Flush())
}

type pageWriter struct {
	*bufio.Writer
	offset int64
}

func (w *pageWriter) write(data []byte) {
	_, _ = w.Write(data) // Flush reports a failure
	w.offset += int64(len(data))
}

func (w *pageWriter) copyChunk(file io.ReaderAt, chunk *format.ColumnChunk) error {
	m, packed := &chunk.MetaData, isLZ4(*chunk)
	in := bufio.NewReader(io.NewSectionReader(file, cmp.Or(m.DictionaryPageOffset, m.DataPageOffset), m.TotalCompressedSize))
	start := w.offset
	m.DictionaryPageOffset, m.DataPageOffset = 0, start
	for _, end := in.Peek(1); end == nil; _, end = in.Peek(1) {
		header, page, err := readPage(in, packed)
		if err != nil {
			return err
		}
		w.write(header)
		w.write(page)
	}
	if m.TotalCompressedSize = w.offset - start; packed {
		m.Codec = format.Uncompressed
	}
	return w.Flush()
}

func readPage(in *bufio.Reader, packed bool) (header, page []byte, err error) {
	var h format.PageHeader
	protocol := new(thrift.CompactProtocol)
	if err := thrift.NewDecoder(protocol.NewReader(in)).Decode(&h); err != nil {
		return nil, nil, err
	}
	if max(h.CompressedPageSize, h.UncompressedPageSize) > mostBatchBytes {
		return nil, nil, fmt.Errorf("a page has more than %d bytes", mostBatchBytes)
	}
	page = make([]byte, h.CompressedPageSize)
	if _, err := io.ReadFull(in, page); err != nil {
		return nil, nil, err
	}
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(page) {
		return nil, nil, errors.New("a page fails its checksum")
	}
	// A page of version 2 starts with its levels, which are never packed.
	v2 := &h.DataPageHeaderV2.V
	if packed && (!v2.IsCompressed.Valid || v2.IsCompressed.V) {
		levels := v2.DefinitionLevelsByteLength + v2.RepetitionLevelsByteLength
		plain := make([]byte, h.UncompressedPageSize)
		if copy(plain, page[:levels]); !unpackLZ4(plain[levels:], page[levels:]) {
			return nil, nil, errors.New("a page is not valid LZ4")
		}
		page, h.CompressedPageSize, h.CRC = plain, h.UncompressedPageSize, 0
	}
	header, err = thrift.Marshal(protocol, &h)
	return header, page, err
}

// unpackLZ4 fills dst from any of the three forms that writers have called LZ4:
// blocks in Hadoop's frames, one bare block, or the LZ4 frame format.
func unpackLZ4(dst, src []byte) bool {
	if unpackHadoop(dst, src) {
		return true
	}
	if n, err := lz4.UncompressBlock(src, dst); err == nil && n == len(dst) {
		return true
	}
	_, err := io.ReadFull(lz4.NewReader(bytes.NewReader(src)), dst)
	return err == nil
}

// unpackHadoop reads frames, each with its unpacked length and then blocks that
// have their packed lengths before them. The lengths are big-endian.
func unpackHadoop(dst, src []byte) bool {
	for left := 0; len(src) >= 4; {
		length := int(binary.BigEndian.Uint32(src))
		if src = src[4:]; left == 0 {
			left = length
			continue
		}
		if length > len(src) || left > len(dst) {
			return false
		}
		n, err := lz4.UncompressBlock(src[:length], dst[:left])
		if err != nil {
			return false
		}
		dst, src, left = dst[n:], src[length:], left-n
	}
	return len(dst) == 0 && len(src) == 0
}
