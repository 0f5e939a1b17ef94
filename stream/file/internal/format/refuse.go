package format

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// refuseByName says what a file is that cannot be read, and how to convert it.
func refuseByName(c *unpack.Content) error {
	for _, format := range [...]struct{ magic, advice string }{
		{"MATLAB 7.3", "in MATLAB's version 7.3, which is HDF5: load it, and convert it with save('data.mat', '-v7')"},
		{"\x89HDF", `HDF5: convert it, as with numpy.save("data.npy", h5py.File(FILE)[NAME][:]), or with pandas' read_hdf and to_parquet`},
		{"\xd0\xcf\x11\xe0", "an encrypted Excel workbook, or an old .xls one: save it as .xlsx with no password, or as CSV"},
		{"ARROW1", "Arrow or Feather: convert it with pandas' read_feather and to_parquet"},
		{"SQLite format 3", "an SQLite database: pipe a table in through sqlite3 -csv -header"},
		{"TDSm", "TDMS: convert it to CSV, as with npTDMS"},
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
	if head, _ := c.Peek(c.Buffered()); len(head) > tarMagicAt && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")) && head[tarMagicAt-1] == 0 {
		return errors.New("the file is a tar archive: unpack it, and give the folder")
	} else if bytes.HasPrefix(head, []byte("PARE")) && bytes.ContainsFunc(head[:min(len(head), 32)], func(r rune) bool { return r < '\t' }) {
		return errors.New("the file is encrypted Parquet: write it again without a key")
	}
	return nil
}
