package daemon

import (
	"errors"
	"flag"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/store"
)

const durable = cheap + "durable = true\n"

// parts returns the object store, and the names of the checkpoints in it from the oldest.
func (s *site) parts() (jetstream.ObjectStore, []string) {
	objects := must(must(jetstream.New(s.conn)).ObjectStore(s.t.Context(), store.ObjectBucket))
	var names []string
	for _, info := range must(objects.List(s.t.Context())) {
		if !strings.Contains(info.Name, ".history/") {
			names = append(names, info.Name)
		}
	}
	return objects, names
}

func (s *site) slot() *store.Slot {
	c := must(store.Open(s.t.Context(), s.conn, store.Options{Log: slog.New(slog.DiscardHandler)}))
	return must(c.Claim(s.t.Context(), "w"))
}

func (s *site) saveParts(parts ...[]byte) {
	must(s.slot().Save(s.t.Context(), func(put func([]byte) error) (err error) {
		for _, part := range parts {
			err = errors.Join(err, put(part))
		}
		return err
	}))
}

func TestDamagedCheckpointFallsBackAndCatchesUp(t *testing.T) {
	t.Parallel()
	const config = "state.checkpoint_interval = '1h'\n" + durable
	s, ticks := newSite(t), e2e.Ticks(3, 300)
	for _, to := range []int{300, 600} {
		d := s.start(config)
		s.publish(ticks[to-300 : to]...)
		d.waitMetric(300, "samples_total")
		if d.stop(); d.log.Has("level=WARN") {
			t.Error("a clean run has a warning")
		}
	}
	s.publish(ticks[600:900]...)
	objects, names := s.parts()
	must(objects.PutString(t.Context(), names[1], "junk"))

	d := s.start(config)
	d.waitLog("falling back to the one before")
	d.waitMetric(600, "samples_total")
	d.expect(d.expected(config, ticks))
}

func TestNewerSnapshotIsRefusedAndKept(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const version99 = "\x82\x18\x63\xf6" // CBOR: [99, null]
	part := append(must(appendHeader(nil, header{Value: "value"})), make([]byte, 8)...)
	s.saveParts(appendField(appendField(part, []byte("s0")), []byte(version99)))
	_, before := s.parts()
	d := s.launch(cheap)
	<-d.ended
	if _, after := s.parts(); !errors.Is(d.err, store.ErrNewer) || !slices.Equal(before, after) {
		t.Errorf("got %v, and the parts %v became %v", d.err, before, after)
	}
}

func TestSecondProcessWithoutClusterFencesTheFirst(t *testing.T) {
	t.Parallel()
	const config = "state.checkpoint_interval = '10ms'\n" + durable
	s := newSite(t)
	first := s.start(config)
	s.start(config)
	s.publish(e2e.Ticks(1, 10)...)
	if <-first.ended; first.err == nil || !strings.Contains(first.err.Error(), "add [cluster]") {
		t.Errorf("got %v", first.err)
	}
}

// A checkpoint made while messages flow has series that are ahead of its
// position. This one is put together from two that were made at rest.
func TestSeriesAheadOfThePositionSkipWhatTheyHad(t *testing.T) {
	t.Parallel()
	const config = "state.checkpoint_interval = '1h'\n" + durable
	s, ticks := newSite(t), e2e.Ticks(4, 300)
	var records [2]map[string][]byte
	var headers [2][]byte
	for round := range 2 {
		d := s.start(config)
		s.publish(ticks[330*round : 330*(round+1)]...)
		d.waitMetric(330, "samples_total")
		d.stop()
		objects, names := s.parts()
		part := must(store.Unframe(must(objects.GetBytes(t.Context(), names[round]))))
		_, rest, err := readHeader(part)
		headers[round], records[round] = part[:len(part)-len(rest)], map[string][]byte{}
		for len(rest) > 0 && err == nil {
			var r record
			part = rest
			r, rest, err = readRecord(part)
			records[round][r.series] = part[:len(part)-len(rest)]
		}
		e2e.Check(t, err)
	}
	s.saveParts(slices.Concat(headers[0], records[0]["s0"], records[1]["s1"]), slices.Concat(records[0]["s2"], records[1]["s3"]))
	d := s.start(config)
	s.publish(ticks[660:]...)
	d.expect(d.expected(config, ticks))
	d.waitMetric(float64(len(ticks)-660+330/2), "samples_total")
}

func TestMembersHandOverWithNothingLost(t *testing.T) {
	t.Parallel()
	const config = "cluster.partitions = 4\nstate.checkpoint_interval = '50ms'\n" + durable
	s, ticks := newSite(t), e2e.Ticks(8, 400)
	first := s.start(config)
	s.publish(ticks[:800]...)
	second := s.launch(config)
	for sent := 800; sent < 1600; sent += 20 { // through the handover
		s.publish(ticks[sent : sent+20]...)
		time.Sleep(50 * time.Millisecond)
	}
	<-second.ready
	first.waitMetric(2, "partitions")
	second.reload(config + "every = 2")
	s.publish(ticks[1600:2400]...)
	first.stop()
	s.publish(ticks[2400:3200]...)
	second.waitMetric(8, "series")
	s.expect(s.expected(config, ticks))
}

var writeFixture = flag.String("write-fixture", "", "store the checkpoint of a new format in this `file`")

// The fixture is never rewritten: a new format gets a file of its own.
func TestVersion1CheckpointStillOpens(t *testing.T) {
	t.Parallel()
	config := strings.Replace(cheap, "[]", "['stable', 'ou']", 1) + "bar = '2s'\nalert = [{rule = 'threshold', param = 'stable.scale', above = 0.1}]"
	ticks := e2e.Ticks(1, 401)
	if *writeFixture != "" {
		d := newSite(t).start(config)
		d.publish(ticks[:341]...)
		d.stop()
		objects, names := d.parts()
		e2e.Check(t, objects.GetFile(t.Context(), names[len(names)-1], *writeFixture))
	}
	s := newSite(t)
	js := must(jetstream.New(s.conn))
	s.slot() // makes the buckets
	must(must(js.ObjectStore(t.Context(), store.ObjectBucket)).PutBytes(t.Context(), "w/id/0", must(os.ReadFile("testdata/checkpoint-v1"))))
	must(must(js.KeyValue(t.Context(), store.PointerBucket)).PutString(t.Context(), "w",
		`{"version":1,"owner":"gone","checkpoints":[{"id":"id","parts":1,"saved":"2026-01-01T00:00:00Z"}]}`))

	d := s.start(config)
	if alpha := d.metric("estimate", `"stable"`, `"alpha"`); alpha < 1.3 || alpha > 2 || d.log.Has("level=WARN") || d.log.Has("level=ERROR") {
		t.Fatalf("alpha is %v", alpha)
	}
	d.publish(ticks[341:]...)
	m := d.Wait("estimate", 1)[0]
	d.stop()
	if d.Settle(); m.Seq != 200 || m.N != 100 || len(d.Of("alert")) > 0 {
		t.Errorf("the series must go on with its open bar and its open incident, but gave %s and %v", m.JSON, d.Of("alert"))
	}
}

func FuzzReadCheckpoint(f *testing.F) {
	f.Add(must(store.Unframe(must(os.ReadFile("testdata/checkpoint-v1"))))[:200])
	f.Fuzz(func(t *testing.T, part []byte) {
		_, rest, err := readHeader(part)
		for err == nil {
			before := len(rest)
			if _, rest, err = readRecord(rest); err == nil && len(rest) >= before {
				t.Fatal("a record has no length")
			}
		}
	})
}

// The checkpoint is the last that its process makes.
func TestCheckpointMadeWhileMessagesFlow(t *testing.T) {
	t.Parallel()
	const series = 60
	const config = "state.checkpoint_interval = '10ms'\n" + durable
	s, ticks := newSite(t), e2e.Ticks(series, 200)
	d := s.start(config)
	d.publish(ticks[:40*series]...)
	d.waitMetric(40*series, "samples_total")
	sent := 40 * series
	for want := d.metric("checkpoints_total") + 2; d.metric("checkpoints_total") < want && sent < 190*series; sent += 37 {
		d.publish(ticks[sent : sent+37]...)
	}
	s.slot() // fences it out
	d.stop()
	s.publish(ticks[sent:]...)
	d = s.start(config)
	if d.expect(d.expected(config, ticks)); !d.log.Has("series=60") {
		t.Error("it did not start from a checkpoint")
	}
}
