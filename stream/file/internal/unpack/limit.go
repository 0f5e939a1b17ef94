package unpack

import (
	"fmt"
	"io"
)

// Limit is the most bytes that one file may unpack to. At 0 it follows from the
// packed size, so that a large file is read and a tiny one cannot fill a disk.
type Limit int64

const (
	// Real data packs by 50 to 1 at the most, and deflate can reach 1,000.
	mostRatio  = 250
	alwaysFine = 8 << 20
)

// Check fails if packed bytes may not unpack to so many.
func (l Limit) Check(packed, unpacked int64) error {
	switch {
	case l > 0 && unpacked > int64(l):
		return fmt.Errorf("the file unpacks to more than the limit of %d bytes: if that is right, raise --max-unpacked", l)
	case l == 0 && unpacked > alwaysFine && unpacked/mostRatio > packed:
		return fmt.Errorf("the file unpacks past the limit of %d times its size: if that is right, give --max-unpacked", mostRatio)
	}
	return nil
}

// Guard returns a reader of unpacked that fails at the limit. packed gives the
// bytes that it has come from.
func (l Limit) Guard(unpacked io.Reader, packed func() int64) io.Reader {
	return &guard{counter{Reader: unpacked}, l, packed}
}

type guard struct {
	counter
	limit  Limit
	packed func() int64
}

func (g *guard) Read(p []byte) (int, error) {
	n, err := g.counter.Read(p)
	if fault := g.limit.Check(g.packed(), g.n); fault != nil {
		return 0, fault
	}
	return n, err
}
