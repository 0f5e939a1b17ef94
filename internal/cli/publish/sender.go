package publish

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

const (
	// Core NATS gives a publisher no word of a slow subscriber, which drops what
	// it cannot buffer. This pace is one that a daemon keeps up with.
	plainPerSecond = 100_000
	// In blocks, a reading costs the daemon far less than a message does.
	readingsPerSecond = 500_000
	batchReadings     = readingsPerSecond / 10
	sendBatch         = 1000 // the most messages on their way at a time
	serverTimeout     = time.Minute
)

// sender publishes on one subject, in order, and knows how much has arrived.
type sender struct {
	conn    *nats.Conn
	subject string
	stderr  io.Writer

	check  *historyCheck // nil unless the rows are history
	origin string        // what tells their file from others; see numberRow
	header nats.Header   // of the message in hand

	js     jetstream.JetStream
	stream string // the stream that stores the subject; empty if none does
	acks   []jetstream.PubAckFuture
	closed chan nats.Status

	batchStart      time.Time
	batched         int // the readings sent since batchStart
	sent, confirmed int
}

func newSender(ctx context.Context, conn *nats.Conn, subject string, stderr io.Writer) (*sender, error) {
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(serverTimeout))
	if err != nil {
		return nil, err
	}
	s := &sender{conn: conn, subject: subject, stderr: stderr, js: js, closed: conn.StatusChanged(nats.CLOSED)}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	s.stream, err = js.StreamNameBySubject(ctx, subject)
	switch {
	case err == nil:
		if stream, err := js.Stream(ctx, s.stream); err == nil && stream.CachedInfo().Config.NoAck {
			s.stream = ""
		}
	case errors.Is(err, jetstream.ErrStreamNotFound), errors.Is(err, nats.ErrNoResponders),
		errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
	default:
		fmt.Fprintf(stderr, "the server did not say whether a stream stores %s (%v): publishing without acknowledgements\n", output.Printable(subject), err)
	}
	return s, nil
}

// send publishes the message of the row at line. The caller may reuse message.
func (s *sender) send(ctx context.Context, message []byte, line, readings int) error {
	if limit := s.conn.MaxPayload(); int64(len(message)) > limit {
		return fmt.Errorf("line %d makes a message of %d bytes, and the server takes %d: choose fewer columns with --column", line, len(message), limit)
	}
	if s.check != nil {
		s.numberRow(message)
	}
	if s.stream != "" {
		return s.sendAcked(message)
	}
	if s.sent == 0 {
		return s.sendFirst(message)
	}
	if err := s.conn.PublishMsg(&nats.Msg{Subject: s.subject, Header: s.header, Data: message}); err != nil {
		return fmt.Errorf("publishing line %d: %w", line, err)
	}
	s.sent, s.batched = s.sent+1, s.batched+readings
	if s.sent%sendBatch != 0 && s.batched < batchReadings {
		return nil
	}
	if err := s.flush(); err != nil {
		return err
	}
	due := max(sendBatch*time.Second/plainPerSecond, time.Duration(s.batched)*time.Second/readingsPerSecond)
	wait.For(ctx, due-time.Since(s.batchStart))
	s.batchStart, s.batched = time.Now(), 0
	return ctx.Err()
}

// numberRow marks a message as history, with its place in its file, so that a daemon
// takes it once however often the file is published. A file is known by its subject and
// first message, and by its name if it has no times that set it apart.
func (s *sender) numberRow(message []byte) {
	if s.sent == 0 {
		digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", s.origin, s.subject, message))
		s.origin = hex.EncodeToString(digest[:8])
	}
	s.header = control.HistoryRowHeader(s.origin, s.sent+1)
}

// sendFirst gives the message a reply subject, at which the server says so if
// nobody is listening.
func (s *sender) sendFirst(message []byte) error {
	replies, err := s.conn.SubscribeSync(s.conn.NewInbox())
	if err == nil {
		err = s.conn.PublishMsg(&nats.Msg{Subject: s.subject, Reply: replies.Subject, Header: s.header, Data: message})
	}
	if err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	s.sent, s.batchStart = 1, time.Now()
	if err := s.flush(); err != nil {
		return err
	}
	if _, err := replies.NextMsg(0); errors.Is(err, nats.ErrNoResponders) {
		fmt.Fprintf(s.stderr, "nobody is subscribed to %s, so its messages are discarded: does a watch's subject match it?\n", output.Printable(s.subject))
	}
	return replies.Unsubscribe()
}

func (s *sender) sendAcked(message []byte) error {
	// A retry would put the message behind later ones.
	ack, err := s.js.PublishMsgAsync(&nats.Msg{Subject: s.subject, Header: s.header, Data: bytes.Clone(message)}, jetstream.WithRetryAttempts(0))
	if err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	s.sent, s.acks = s.sent+1, append(s.acks, ack)
	if s.sent == 1 {
		if err := s.roundTrip(); err != nil {
			s.acks = nil
			return err
		}
	}
	return s.awaitAcks(sendBatch)
}

// awaitAcks waits until at most keep messages are unacknowledged.
func (s *sender) awaitAcks(keep int) error {
	for len(s.acks) > keep {
		var err error
		select {
		case <-s.acks[0].Ok():
		case err = <-s.acks[0].Err():
		case <-s.closed:
			err = nats.ErrConnectionClosed
		}
		if err != nil {
			s.acks = nil
			return fmt.Errorf("the stream %s did not acknowledge message %d: %w", output.Printable(s.stream), s.confirmed+1, err)
		}
		s.confirmed, s.acks = s.confirmed+1, s.acks[1:]
	}
	return nil
}

// flush returns once the server has everything that was sent.
func (s *sender) flush() error {
	if s.stream != "" {
		return s.awaitAcks(0)
	}
	if err := s.roundTrip(); err != nil {
		return err
	}
	s.confirmed = s.sent
	return nil
}

// roundTrip waits for the server, which reports a forbidden subject only by the way.
func (s *sender) roundTrip() error {
	if err := s.conn.FlushTimeout(serverTimeout); err != nil {
		return fmt.Errorf("the connection to NATS failed: %w", err)
	}
	if err := s.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), fmt.Sprintf("%q", s.subject)) {
		return err
	}
	return nil
}

func (s *sender) summary() string {
	noun := "messages"
	if s.confirmed == 1 {
		noun = "message"
	}
	text := fmt.Sprintf("published %d %s to %s", s.confirmed, noun, output.Printable(s.subject))
	if s.stream != "" {
		text += ", acknowledged by the stream " + output.Printable(s.stream)
	}
	if s.sent > s.confirmed {
		text += fmt.Sprintf("; %d more were sent and not confirmed", s.sent-s.confirmed)
	}
	return text
}
