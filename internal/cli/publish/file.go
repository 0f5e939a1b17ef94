// Package publish sends the rows of files, and the messages of live feeds, to NATS.
package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/stream"
)

// Rows is an open input.
type Rows interface {
	// EachRow calls visit with the readings of each row.
	EachRow(ctx context.Context, visit func([]stream.Reading) error) error
	// Series returns the name that the latest row has from its file, or "".
	Series() string
}

// File says how to send the rows of a file.
type File struct {
	Subject string
	Speed   float64 // how many times faster than life; 0 is as fast as is safe
	History bool    // the rows are past data
	Name    string  // tells a history without times from others; empty if it has times
	Encode  func(dst []byte, row []stream.Reading) []byte
	Stderr  io.Writer
}

// Run publishes every row, and then waits until the server has them all. It
// does so after an interrupt or a fault in the file too. An error ends with the summary.
func (f *File) Run(ctx context.Context, conn *nats.Conn, rows Rows) (summary string, err error) {
	out, err := newSender(ctx, conn, f.subjectOf(rows), f.Stderr)
	if err != nil {
		return "", err
	}
	if f.History {
		out.origin = f.Name
		if out.check, err = newHistoryCheck(conn, f.Stderr); err != nil {
			return "", err
		}
	}
	if err = f.sendRows(ctx, rows, out); errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if failure := out.flush(); err == nil {
		err = failure
	}
	if err == nil {
		err = out.check.after(ctx)
	}
	if rows.Series() != "" {
		out.subject = f.Subject + ".>" // for the summary
	}
	if err != nil {
		return "", fmt.Errorf("%w; %s", err, out.summary())
	}
	return out.summary(), nil
}

func (f *File) sendRows(ctx context.Context, rows Rows, out *sender) error {
	pace := pacer{speed: f.Speed}
	var message []byte
	return rows.EachRow(ctx, func(row []stream.Reading) error {
		if f.Speed > 0 && row[0].HasTime && !wait.For(ctx, pace.delay(row[0].Time, time.Now())) {
			return ctx.Err()
		}
		message, out.subject = f.Encode(message[:0], row), f.subjectOf(rows)
		if err := out.check.before(ctx, out.subject, row[0].Key, message); err != nil {
			return err
		}
		return out.send(ctx, message, row[0].Line, len(row))
	})
}

// subjectOf returns the subject of the latest row: a file that is a series of
// its own adds its name.
func (f *File) subjectOf(rows Rows) string {
	if series := rows.Series(); series != "" {
		return f.Subject + "." + stream.EscapeSubject(series)
	}
	return f.Subject
}
