package daemon

import (
	"strings"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/internal/cluster"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// intake turns a partition's messages into samples on its lanes. It runs on the
// source's goroutine, and allocates nothing for a good message.
type intake struct {
	p        *partition
	broad    bool
	decoder  *payload.Decoder
	namer    *stream.Namer
	readings []stream.Reading
	staged   [][]sample // by lane
	messages atomic.Uint64
}

func newIntake(p *partition) (in *intake, err error) {
	in = &intake{p: p, broad: p.w.Broad(), staged: make([][]sample, len(p.lanes))}
	if in.decoder, err = payload.NewDecoder(p.w.Payload()); err != nil {
		return nil, err
	}
	in.namer, err = p.w.Namer()
	return in, err
}

// take handles one message. It blocks while a lane is full. An arrival time of 0
// means now, and spares a message that has its own time a look at the clock.
func (in *intake) take(subject string, data []byte, mark cluster.Mark, arrival int64) {
	in.messages.Add(1)
	if in.broad && internal(subject) {
		return
	}
	in.p.w.stats.messages.Add(1)
	in.readings = in.decoder.Decode(in.readings[:0], data)
	for i := range in.readings {
		r, name := &in.readings[i], ""
		if r.Drop == "" {
			name = in.namer.Name(subject, r)
		}
		if r.Drop != "" {
			in.drop(subject, data, r)
			continue
		}
		if !r.HasTime {
			if arrival == 0 {
				arrival = time.Now().UnixNano()
			}
			r.Time = arrival
		}
		lane := in.p.laneOf(name)
		in.staged[lane] = append(in.staged[lane], sample{name, r.Time, r.Value, mark})
	}
	// A lane gets all of its samples from a message at once, so that no
	// checkpoint falls inside a message.
	for lane, samples := range in.staged {
		if len(samples) > 0 {
			in.p.lanes[lane].put(samples)
			in.staged[lane] = samples[:0]
		}
	}
}

func (in *intake) drop(subject string, data []byte, r *stream.Reading) {
	if in.p.w.stats.drop(string(r.Drop), 1) {
		const shown = 200
		in.p.log.Warn(dropped, "reason", r.Drop, "detail", r.Detail,
			"subject", subject[:min(len(subject), shown)], "message", string(data[:min(len(data), shown)]))
	}
}

// internal reports whether a subject is ouwatch's or NATS' own. A dollar sign is
// not enough, as $SPX is a ticker.
func internal(subject string) bool {
	switch first, _, _ := strings.Cut(subject, "."); first {
	case "ouwatch", "_INBOX", "_R_", "_GR_", "$JS", "$JSC", "$KV", "$O", "$OBJ", "$SYS", "$SRV", "$MQTT", "$NRG", "$GR", "$GNR", "$LDS":
		return true
	}
	return false
}
