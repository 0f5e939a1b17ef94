// Package publish sends the rows of files, and the messages of live feeds, to NATS.
package publish

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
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
func (f *File) Run(ctx context.Context, connect Connector, rows Rows) (summary string, err error) {
	out, err := newSender(connect, func(text string) { fmt.Fprintln(f.Stderr, output.Printable(text)) })
	if err != nil {
		return "", err
	}
	defer out.close()
	var check *historyCheck
	if f.History {
		conn, err := connect(nats.ReconnectWait(firstRetry)) // questions may wait for it to come back
		if err != nil {
			return "", err
		}
		defer conn.Close()
		if check, err = newHistoryCheck(conn, f.Stderr); err != nil {
			return "", err
		}
	}
	err = f.sendRows(ctx, rows, out, check)
	if !out.failed {
		err = cmp.Or(err, out.flush(ctx))
	}
	if err == nil {
		err = check.after(ctx)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	subject := f.Subject
	if rows.Series() != "" {
		subject += ".>"
	}
	if err != nil {
		return "", fmt.Errorf("%w; %s", err, out.summary(subject))
	}
	return out.summary(subject), nil
}

func (f *File) sendRows(ctx context.Context, rows Rows, out *sender, check *historyCheck) error {
	pace := pacer{speed: f.Speed}
	var origin string
	var data []byte
	return rows.EachRow(ctx, func(row []stream.Reading) error {
		if f.Speed > 0 && row[0].HasTime && !wait.For(ctx, pace.delay(row[0].Time, time.Now())) {
			return ctx.Err()
		}
		if data = f.Encode(data[:0], row); int64(len(data)) > out.conn.MaxPayload() {
			return fmt.Errorf("line %d makes a message of %d bytes, and the server takes %d: choose fewer columns with --column",
				row[0].Line, len(data), out.conn.MaxPayload())
		}
		m := &message{Msg: nats.Msg{Subject: f.subjectOf(rows), Data: bytes.Clone(data)}, readings: len(row)}
		if f.History {
			if origin == "" {
				origin = f.origin(m)
			}
			m.Header = control.HistoryRowHeader(origin, out.sent+1)
		}
		if err := check.before(ctx, m.Subject, row[0].Key, data); err != nil {
			return err
		}
		return out.send(ctx, m)
	})
}

// origin tells a history from others, so that a daemon takes each row once however
// often the file is published. A file is known by its subject and first message, and
// by its name if it has no times that set it apart.
func (f *File) origin(first *message) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", f.Name, first.Subject, first.Data))
	return hex.EncodeToString(digest[:8])
}

// subjectOf returns the subject of the latest row: a file that is a series of
// its own adds its name.
func (f *File) subjectOf(rows Rows) string {
	if series := rows.Series(); series != "" {
		return f.Subject + "." + stream.EscapeSubject(series)
	}
	return f.Subject
}
