package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"time"
)

type file struct {
	name string // with forward slashes
	mode fs.FileMode
	data []byte
}

// pack returns an archive that unpacks to one folder of its own name.
func pack(folder string, files []file, at time.Time, asZip bool) (file, error) {
	write, extension := writeTar, ".tar.gz"
	if asZip {
		write, extension = writeZip, ".zip"
	}
	var out bytes.Buffer
	err := write(&out, folder, files, at)
	return file{name: folder + extension, data: out.Bytes()}, err
}

func writeTar(out io.Writer, folder string, files []file, at time.Time) error {
	compressed := gzip.NewWriter(out)
	w := tar.NewWriter(compressed)
	for _, f := range files {
		if err := w.WriteHeader(&tar.Header{Name: folder + "/" + f.name, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: at}); err != nil {
			return err
		}
		if _, err := w.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(w.Close(), compressed.Close())
}

func writeZip(out io.Writer, folder string, files []file, at time.Time) error {
	w := zip.NewWriter(out)
	for _, f := range files {
		header := &zip.FileHeader{Name: folder + "/" + f.name, Method: zip.Deflate, Modified: at}
		header.SetMode(f.mode)
		entry, err := w.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.data); err != nil {
			return err
		}
	}
	return w.Close()
}
