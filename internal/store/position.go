package store

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"
)

// Mark orders the messages that a partition has ever read: a stream sequence
// number, below a count of the times that the stream was replaced or cut short.
type Mark uint64

const sequenceBits = 48

// Sequence returns the message's number in its stream.
func (m Mark) Sequence() uint64 { return uint64(m) & (1<<sequenceBits - 1) }

func (m Mark) at(seq uint64) Mark { return m>>sequenceBits<<sequenceBits | Mark(seq) }
func (m Mark) renumbered() Mark   { return m.at(0) + 1<<sequenceBits }

// Position says how far a stream has been read. The zero value is before all.
// Its times are in Unix nanoseconds.
type Position struct {
	Stream  string `json:"Stream"`
	Created int64  `json:"Created"` // tells a stream from a later one of the same name
	Mark    Mark   `json:"Mark"`
	// Stored is a time by which the message at Mark was stored, or 0 if not known.
	// It tells the message from a later one with the same number.
	Stored int64 `json:"Stored,omitempty"`
	// Since is for a watch that has had messages by other means than a stream: it
	// has had those stored before this time.
	Since int64 `json:"Since"`
}

// lastStored returns a time by which the stream's last message was stored.
func lastStored(info *jetstream.StreamInfo) int64 {
	for _, t := range []time.Time{info.State.LastTime, info.TimeStamp} {
		if t.Unix() > 0 {
			return t.UnixNano()
		}
	}
	return 0
}

// reconcile moves the position to where the stream, as it now is, can go on,
// and reports what that passes over.
func (r *Reader) reconcile(ctx context.Context, stream jetstream.Stream, filtered bool) error {
	was, info := r.Position(), stream.CachedInfo()
	now := Position{Stream: info.Config.Name, Created: info.Created.UnixNano(), Mark: was.Mark.renumbered()}
	start := max(info.State.FirstSeq, 1) - 1
	// A stream restored from a backup is newer than its own messages.
	restored := info.State.Msgs > 0 && info.Created.Sub(info.State.FirstTime) > time.Second
	switch {
	case was.Since != 0 && info.State.Msgs > 0:
		last, err := r.lastBefore(ctx, stream, was.Since)
		if err != nil {
			return err
		}
		now.Mark = now.Mark.at(last)
	case was.Stream != now.Stream:
		r.warnOfNewStream(was.Stream, info.Config, filtered)
		if !strings.HasPrefix(now.Stream, copyPrefix) { // all that a copy ever had was meant for this watch
			now.Mark = now.Mark.at(start)
		}
	case was.Created != now.Created && !restored:
		r.losses.Resets.Add(1)
		r.log.Warn("the stream was recreated: what the old one held unread is lost; reading the new one from its start", "stream", now.Stream)
	default:
		kept, err := r.lastKept(ctx, stream, was)
		if err != nil {
			return err
		}
		if read := was.Mark.Sequence(); kept < read {
			r.losses.Resets.Add(1)
			r.log.Warn("the stream has lost its end, which was already read: going on with what it has stored since",
				"stream", now.Stream, "read", read, "kept", kept)
			now.Mark = now.Mark.at(kept)
			break
		}
		if now.Mark, now.Stored = was.Mark, was.Stored; was.Created != now.Created {
			r.log.Info("the stream was restored from a backup: going on from the checkpoint", "stream", now.Stream)
		}
	}
	if at := now.Mark.Sequence(); start > at {
		r.removed(start-at, filtered, &rate.Sometimes{})
		now.Mark, now.Stored = now.Mark.at(start), 0
	}
	r.moveTo(now)
	return nil
}

func (r *Reader) warnOfNewStream(was string, now jetstream.StreamConfig, filtered bool) {
	if was != "" {
		r.log.Warn("the watch now reads another stream, from its start", "was", was, "stream", now.Name)
	}
	if filtered && now.MaxMsgsPerSubject > 0 {
		r.log.Warn("the stream has a limit per subject, and what that removes unread cannot be counted", "stream", now.Name)
	}
}

// lastKept returns the number of the last message that was read and that the
// stream has not lost, as it does in a power cut. It may have grown again since.
func (r *Reader) lastKept(ctx context.Context, stream jetstream.Stream, was Position) (uint64, error) {
	read, state := was.Mark.Sequence(), stream.CachedInfo().State
	if was.Stored == 0 || state.Msgs == 0 || read < state.FirstSeq {
		return min(read, state.LastSeq), nil
	}
	if read <= state.LastSeq {
		msg, err := stream.GetMsg(ctx, read)
		if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && msg.Time.UnixNano() <= was.Stored {
			return read, nil
		}
		if err != nil {
			return 0, err
		}
	}
	last, err := r.lastBefore(ctx, stream, was.Stored+1)
	return min(read, last), err
}

// lastBefore turns a time into a sequence number.
func (r *Reader) lastBefore(ctx context.Context, stream jetstream.Stream, t int64) (uint64, error) {
	probe, err := r.createConsumer(ctx, stream, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: new(time.Unix(0, t)),
	})
	if err != nil {
		return 0, err
	}
	defer deleteConsumer(ctx, stream, probe)
	return min(probe.CachedInfo().Delivered.Stream, stream.CachedInfo().State.LastSeq), nil
}
