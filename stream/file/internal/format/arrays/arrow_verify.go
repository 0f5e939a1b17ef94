package arrays

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Package ipc allocates for whatever length a vector in the metadata claims, so
// one damaged byte could ask for more memory than there is, which no recover
// survives. This file checks those lengths first. Any other damage panics, here
// or there. The slots are those of Arrow's Schema.fbs, Message.fbs and File.fbs.

var errArrowMetadata = errors.New("its metadata is not valid")

// flatTable is a table of a FlatBuffer.
type flatTable struct {
	flatbuffers.Table
	budget *int // the elements that all the vectors of the buffer may still have
}

func flatRoot(data []byte) flatTable {
	return flatTable{flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}, new(len(data))}
}

func vtableOffset(slot int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*slot) }

func (t flatTable) at(position flatbuffers.UOffsetT) flatTable {
	t.Pos = t.Indirect(position)
	return t
}

func (t flatTable) child(slot int) flatTable {
	return t.at(t.Pos + flatbuffers.UOffsetT(t.Offset(vtableOffset(slot))))
}

// vector returns the position of each element of a vector, which may be absent.
func (t flatTable) vector(slot int, size flatbuffers.UOffsetT) (positions []flatbuffers.UOffsetT) {
	offset := flatbuffers.UOffsetT(t.Offset(vtableOffset(slot)))
	if offset == 0 {
		return nil
	}
	if *t.budget -= t.VectorLen(offset); *t.budget < 0 {
		panic(errArrowMetadata)
	}
	for i := range flatbuffers.UOffsetT(t.VectorLen(offset)) {
		positions = append(positions, t.Vector(offset)+i*size)
	}
	return positions
}

// verifyFields checks a schema or a field, given the slots of its children and its metadata.
func (t flatTable) verifyFields(children, metadata, depth int) {
	const typeKind, typeTable, fieldChildren, fieldMetadata, union, unionIDs = 2, 3, 5, 6, 14, 1
	if depth > mostDepth {
		panic(errArrowMetadata)
	}
	t.vector(metadata, 4)
	for _, position := range t.vector(children, 4) {
		field := t.at(position)
		if field.GetByteSlot(vtableOffset(typeKind), 0) == union {
			field.child(typeTable).vector(unionIDs, 4)
		}
		field.verifyFields(fieldChildren, fieldMetadata, depth+1)
	}
}

func (t flatTable) verifySchema() {
	const fields, metadata = 1, 2
	t.verifyFields(fields, metadata, 0)
}

func (t flatTable) verifyBatch() {
	const variadicBufferCounts = 4
	for _, position := range t.vector(variadicBufferCounts, 8) {
		if t.GetUint64(position) > uint64(len(t.Bytes)) {
			panic(errArrowMetadata)
		}
	}
}

func readFlat(file *io.SectionReader, offset, size int64) []byte {
	const longest = 64 << 20 // as in package ipc
	if size < 0 || size > longest || offset < 0 || offset+size > file.Size() {
		panic(io.ErrUnexpectedEOF)
	}
	data := make([]byte, size)
	if _, err := file.ReadAt(data, offset); err != nil && size > 0 {
		panic(err)
	}
	return data
}

func readInt32(file *io.SectionReader, offset int64) int64 {
	return int64(int32(binary.LittleEndian.Uint32(readFlat(file, offset, 4))))
}

// verifyMessage checks the message at an offset, and returns the offset of the next.
func verifyMessage(file *io.SectionReader, offset int64) int64 {
	const (
		continuation                           = -1
		headerKind, header, bodyLength, custom = 1, 2, 3, 4
		schema, dictionaryBatch, recordBatch   = 1, 2, 3
		dictionaryData                         = 1
	)
	if readInt32(file, offset) == continuation {
		offset += 4
	}
	size := readInt32(file, offset)
	if size == 0 { // the end of the stream
		return file.Size()
	}
	message := flatRoot(readFlat(file, offset+4, size))
	message.vector(custom, 4)
	switch message.GetByteSlot(vtableOffset(headerKind), 0) {
	case schema:
		message.child(header).verifySchema()
	case dictionaryBatch:
		message.child(header).child(dictionaryData).verifyBatch()
	case recordBatch:
		message.child(header).verifyBatch()
	}
	body := message.GetInt64Slot(vtableOffset(bodyLength), 0)
	if body < 0 || body > file.Size() {
		panic(io.ErrUnexpectedEOF)
	}
	return offset + 4 + size + body
}

func verifyStream(file *io.SectionReader) {
	for offset := int64(0); offset < file.Size(); {
		offset = verifyMessage(file, offset)
	}
}

// verifyFile checks the footer, and the messages that it lists.
func verifyFile(file *io.SectionReader) {
	const schema, dictionaries, recordBatches, custom, blockSize = 1, 2, 3, 4, 24
	end := file.Size() - int64(len(ArrowMagic)) - 4
	size := readInt32(file, end)
	footer := flatRoot(readFlat(file, end-size, size))
	footer.child(schema).verifySchema()
	footer.vector(custom, 4)
	for _, block := range slices.Concat(footer.vector(dictionaries, blockSize), footer.vector(recordBatches, blockSize)) {
		verifyMessage(file, footer.GetInt64(block))
	}
}
