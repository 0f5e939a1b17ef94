package stream

import (
	"bytes"
	"io"

	"github.com/ouwatch/ouwatch/stream/internal/charset"
)

// DecodeText converts a whole text file, as any editor may have saved it, to
// UTF-8 with LF line ends and no byte-order mark. It reads UTF-8, UTF-16 and
// UTF-32. Other bytes are read as Windows-1252, and then the warning says so.
func DecodeText(data []byte) (text []byte, warning string, err error) {
	reader := charset.NewReader(bytes.NewReader(data), nil)
	if text, err = io.ReadAll(reader); err != nil {
		return nil, "", err
	}
	if reader.Guessed() {
		warning = "the file is not UTF-8 and was read as Windows-1252: if names look wrong, save it as UTF-8"
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), warning, nil
}
