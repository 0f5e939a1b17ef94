package store

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func save(t *testing.T, s *Slot, text string) error {
	_, err := s.Save(t.Context(), func(put func([]byte) error) error {
		for part := range strings.FieldsSeq(text) {
			check(put([]byte(part)))
		}
		return nil
	})
	return err
}

func load(t *testing.T, s *Slot) (string, error) {
	var parts []string
	_, err := s.Load(t.Context(), func(part []byte) error {
		parts = append(parts, string(part))
		return nil
	}, func() { parts = nil })
	return strings.Join(parts, " "), err
}

func storedMessages(t *testing.T, c *Cluster) uint64 {
	return must(c.js.Stream(t.Context(), objectStream)).CachedInfo().State.Msgs
}

func TestSlotKeepsTwoCheckpointsAndFencesItsFormerOwner(t *testing.T) {
	c, _ := open(t, startServer(t, true))
	first := must(c.Claim(t.Context(), "w.all"))
	for _, text := range []string{"a b", "c d", "e f"} {
		check(save(t, first, text))
	}
	second := must(c.Claim(t.Context(), "w.all"))
	if err := save(t, first, "late"); !errors.Is(err, ErrFenced) {
		t.Errorf("the former owner's save gave %v", err)
	}
	if got := must(load(t, second)); got != "e f" {
		t.Errorf("loaded %q", got)
	}
	if n := storedMessages(t, c); n != 8 {
		t.Errorf("%d messages are stored, want a chunk and a description for each of four parts", n)
	}
}

func TestSlotSurvivesALostAnswerAndLostBuckets(t *testing.T) {
	c, _ := open(t, startServer(t, true))
	s := must(c.Claim(t.Context(), "w.all"))
	check(save(t, s, "a"))
	s.revision--
	check(save(t, s, "b"))

	check(c.js.DeleteKeyValue(t.Context(), PointerBucket))
	_ = save(t, s, "c") // fails, and makes the bucket again
	check(save(t, s, "d"))
	if got := must(load(t, must(c.Claim(t.Context(), "w.all")))); got != "d" {
		t.Errorf("loaded %q", got)
	}
}

func TestDamageFallsBack(t *testing.T) {
	ctx := t.Context()
	chunks := func(s *Slot, name string) string { return chunkPrefix + must(s.objects.GetInfo(ctx, name)).NUID }
	purge := func(s *Slot, subject string) {
		check(must(s.c.js.Stream(ctx, objectStream)).Purge(ctx, jetstream.WithPurgeSubject(subject)))
	}
	for name, spoil := range map[string]func(s *Slot, part string){
		"flipped bit": func(s *Slot, part string) {
			data := must(s.objects.GetBytes(ctx, part))
			data[len(magic)] ^= 1 // in the version, which must not pass for a newer one
			must(s.objects.PutBytes(ctx, part, data))
		},
		"other bytes": func(s *Slot, part string) { must(s.objects.PutString(ctx, part, "junk")) },
		"deleted":     func(s *Slot, part string) { check(s.objects.Delete(ctx, part)) },
		"purged":      func(s *Slot, part string) { purge(s, metaSubject(part)) },
		"chunks gone": func(s *Slot, part string) { purge(s, chunks(s, part)) },
		"junk pointer": func(s *Slot, _ string) {
			check(s.write(ctx, pointer{Checkpoints: s.pointer.Checkpoints[1:]}))
			must(s.kv.PutString(ctx, s.key, "junk"))
		},
		"wrong chunk": func(s *Slot, part string) {
			purge(s, chunks(s, part))
			must(s.c.js.Publish(ctx, chunks(s, part), []byte("junk")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, log := open(t, startServer(t, true))
			s := must(c.Claim(ctx, "w.all"))
			check(save(t, s, "a b"))
			check(save(t, s, "c d"))
			spoil(s, s.pointer.Checkpoints[0].part(s.key, 1))

			s = must(c.Claim(ctx, "w.all"))
			if got := must(load(t, s)); got != "a b" || !log.has("damaged") {
				t.Errorf("loaded %q, and logged %q", got, log.text.String())
			}
			sound := s.pointer.Checkpoints[0]
			check(save(t, s, "e"))
			if s.pointer.Checkpoints[1] != sound {
				t.Error("the sound checkpoint is not the new one's fallback")
			}
		})
	}
}

func TestNewerVersionIsRefusedAndKept(t *testing.T) {
	ctx := t.Context()
	c, _ := open(t, startServer(t, true))
	s := must(c.Claim(ctx, "w.all"))
	check(save(t, s, "a"))
	check(save(t, s, "b"))
	must(s.objects.PutBytes(ctx, s.pointer.Checkpoints[0].part(s.key, 0), appendFrame(nil, Version+1, nil)))
	if _, err := load(t, must(c.Claim(ctx, "w.all"))); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer part gave %v", err)
	}

	const newer = `{"version":2,"checkpoints":"another shape"}`
	must(s.kv.PutString(ctx, s.key, newer))
	if _, err := c.Claim(ctx, "w.all"); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer pointer gave %v", err)
	}
	check(c.Sweep(ctx, -time.Hour))
	if string(must(s.kv.Get(ctx, s.key)).Value()) != newer || storedMessages(t, c) != 4 {
		t.Error("the newer checkpoint was touched")
	}
}

func TestSweepRemovesOnlyOldOrphans(t *testing.T) {
	ctx := t.Context()
	c, _ := open(t, startServer(t, true))
	s := must(c.Claim(ctx, "w.all"))
	check(save(t, s, "a"))
	must(s.objects.PutString(ctx, "w.all/uncommitted/0", "x"))
	must(c.js.Publish(ctx, chunkPrefix+"unfinished", []byte("x")))
	for _, step := range []struct {
		age  time.Duration
		left uint64
	}{{time.Hour, 5}, {-time.Hour, 2}} {
		check(c.Sweep(ctx, step.age))
		if n := storedMessages(t, c); n != step.left {
			t.Errorf("age %v leaves %d messages, want %d", step.age, n, step.left)
		}
	}
	if got := must(load(t, s)); got != "a" {
		t.Errorf("loaded %q", got)
	}
}
