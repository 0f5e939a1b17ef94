package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

const dbnAdvice = "Databento's DBN: convert it, as with dbn FILE --csv --pretty"

// refuseByName says what a file is that cannot be read, and how to convert it.
func refuseByName(c *unpack.Content) error {
	for _, format := range [...]struct{ magic, advice string }{
		{"MATLAB 7.3", "in MATLAB's version 7.3, which is HDF5: load it, and convert it with save('data.mat', '-v7')"},
		{"\x89HDF", `HDF5: convert it, as with numpy.save("data.npy", h5py.File(FILE)[NAME][:]), or with pandas' read_hdf and to_parquet`},
		{"\xd0\xcf\x11\xe0", "an encrypted Excel workbook, or an old .xls one: save it as .xlsx with no password, or as CSV"},
		{"FEA1", "Feather in its version 1: write it again with pandas' read_feather and to_feather"},
		{"DBN\x01", dbnAdvice}, {"DBN\x02", dbnAdvice}, {"DBN\x03", dbnAdvice},
		{"SQLite format 3", "an SQLite database: pipe a table in through sqlite3 -csv -header"},
		{"TDSm", "TDMS: convert it, as with npTDMS' TdmsFile.read(FILE).as_dataframe(time_index=True).to_parquet(OUT)"},
		{"TDSh", "the index of a TDMS file, and has no samples: convert the .tdms file beside it with npTDMS"},
		{"RIFX", "a big-endian WAV file: convert it, as with ffmpeg -i FILE out.wav"},
		{"fLaC", "FLAC: convert it to WAV with flac -d"},
		{"\xfd7zXZ", "compressed with xz: pipe it in through xzcat"},
		{"7z\xbc\xaf", "a 7-Zip archive: unpack it, and give the folder"},
		{"Rar!\x1a", "a RAR archive: unpack it, and give the folder"},
		{"version https://git-lfs", "a Git LFS pointer, not the data: fetch that with git lfs pull"},
	} {
		if c.Starts(format.magic) {
			return fmt.Errorf("the file is %s", format.advice)
		}
	}
	const tarMagicAt = 257
	switch head := buffered(c.Reader); {
	case len(head) > tarMagicAt && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")) && head[tarMagicAt-1] == 0:
		return errors.New("the file is a tar archive: unpack it, and give the folder")
	case bytes.HasPrefix(head, []byte("PARE")) && bytes.ContainsFunc(head[:min(len(head), 32)], func(r rune) bool { return r < '\t' }):
		return errors.New("the file is encrypted Parquet: write it again without a key")
	case isIDE(head):
		return errors.New("the file is an enDAQ or Slam Stick recording (IDE): export it as CSV, as with enDAQ Lab or ideexport")
	case isMAT4(head, binary.LittleEndian) || isMAT4(head, binary.BigEndian):
		return errors.New("the file is in MATLAB's version 4 (v4): load it, and convert it with save('data.mat', '-v7')")
	}
	return nil
}

// isIDE looks for an EBML document that is none of Matroska's videos.
func isIDE(head []byte) bool {
	start := head[:min(len(head), 64)]
	return bytes.HasPrefix(start, []byte("\x1a\x45\xdf\xa3")) && !bytes.Contains(start, []byte("matroska")) && !bytes.Contains(start, []byte("webm"))
}

var variableName = regexp.MustCompile(`^[A-Za-z]\w*\x00$`)

// isMAT4 looks for the first matrix of a level 4 MAT-file, which has no magic: its
// type, rows, columns, whether it is complex, the length of its name, and the name.
func isMAT4(head []byte, order binary.ByteOrder) bool {
	const nameAt, lastType, longestName = 20, 4052, 64
	if len(head) < nameAt+2 {
		return false
	}
	kind, isComplex, length := order.Uint32(head), order.Uint32(head[12:]), order.Uint32(head[16:])
	return kind <= lastType && kind%1000 <= lastType%1000 && isComplex <= 1 && length <= longestName &&
		variableName.Match(head[nameAt:min(len(head), nameAt+int(length))])
}
