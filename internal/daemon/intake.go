package daemon

import (
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// intake turns a partition's messages into samples on its lanes. It runs on the
// source's goroutine, and allocates nothing for a good message.
type intake struct {
	p          *partition
	broad      bool
	idleExpiry time.Duration
	decoder    *payload.Decoder
	namer      *stream.Namer
	readings   []stream.Reading
	routes     []route    // of the message in hand
	staged     [][]sample // by lane
	messages   atomic.Uint64
}

func newIntake(p *partition) (in *intake, err error) {
	in = &intake{p: p, broad: p.w.Broad(), idleExpiry: p.w.Engine().WithDefaults().IdleExpiry, staged: make([][]sample, len(p.lanes))}
	if in.decoder, err = payload.NewDecoder(p.w.Payload()); err != nil {
		return nil, err
	}
	p.w.stats.refusals.reset()
	in.namer, err = p.w.Namer()
	return in, err
}

// take handles one message. It blocks while a lane is full. An arrival time of 0
// means now, and spares a message that has its own time a look at the clock.
func (in *intake) take(subject string, header nats.Header, data []byte, mark store.Mark, arrival int64) {
	in.messages.Add(1)
	if in.broad && internal(subject) {
		return
	}
	in.p.w.stats.messages.Add(1)
	historical := control.IsHistory(header)
	if historical && in.p.rows.has(header, in.idleExpiry) {
		in.drop(subject, data, &stream.Reading{Drop: stream.Reason(engine.Repeated), Detail: "this row of history has been published before"})
		return
	}
	in.readings = in.decoder.DecodeFrom(in.readings[:0], subject, data)
	in.routes = in.routes[:0]
	anyGood := false
	for i := range in.readings {
		r, to := &in.readings[i], route{}
		if r.Drop == "" {
			to = in.route(subject, r)
		}
		if r.Drop != "" {
			in.drop(subject, data, r)
			continue
		}
		if !r.HasTime {
			if arrival == 0 {
				arrival = time.Now().UnixNano()
			}
			r.Time += arrival // a block starts then
		}
		anyGood = true
		s := sample{series: to.series, time: r.Time, value: r.Value, mark: mark, historical: historical,
			id: r.ID, block: rolling.Block(r.Block), warning: (*engine.Warning)(r.Warning), companion: engine.Companion(r.Companion)}
		in.staged[to.lane] = append(in.staged[to.lane], s)
		if in.p.legs != nil {
			in.stageForDerived(s)
		}
	}
	in.p.w.stats.refusals.note(subject, data, in.readings, anyGood)
	// A lane gets all of its samples from a message at once, so that no
	// checkpoint falls inside a message.
	for lane, samples := range in.staged {
		if len(samples) > 0 {
			in.p.lanes[lane].put(samples)
			in.staged[lane] = samples[:0]
		}
	}
	if historical && anyGood {
		in.p.rows.note(header)
	}
}

// route is where the readings of one key and field go.
type route struct {
	key, field, series string
	lane               int
}

// route names a reading's series and finds its lane, which the thousands of
// samples in a block share. It may mark r as dropped.
func (in *intake) route(subject string, r *stream.Reading) route {
	for _, known := range in.routes {
		if known.field == r.Field && known.key == r.Key {
			return known
		}
	}
	to := route{key: r.Key, field: r.Field, series: in.namer.Name(subject, r)}
	const mostRoutes = 16 // more would be slower to search than to name
	if to.lane = in.p.laneOf(to.series); r.Block.Rate > 0 && r.Drop == "" && len(in.routes) < mostRoutes {
		in.routes = append(in.routes, to)
	}
	return to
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
