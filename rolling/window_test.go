package rolling

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestWindowHoldsTheLatestSamples(t *testing.T) {
	for _, size := range []Extent{{Samples: 1}, {Samples: 70}, {Duration: 100}, {Samples: 10, Duration: time.Hour}} {
		rng := rand.New(rand.NewPCG(1, 2))
		w := NewWindow(size)
		var values []float64
		var times []int64
		for i, at := 0, int64(-500); i < 2000; i++ {
			at += rng.Int64N(5)
			values, times = append(values, rng.Float64()), append(times, at)
			w.Push(values[i], at, false)
			for (size.Samples > 0 && len(times) > size.Samples) || (size.Duration > 0 && at-times[0] >= int64(size.Duration)) {
				times = times[1:]
			}
			if !slices.Equal(w.Values(w.Range()), values[i+1-len(times):]) || !slices.Equal(w.Times(w.Range()), times) {
				t.Fatalf("size %v: wrong contents after sample %d", size, i)
			}
			if rng.IntN(20) == 0 {
				w.Release()
			}
			if rng.IntN(50) == 0 {
				w = reloaded(t, w, NewWindow(size))
			}
		}
	}
}

func TestRunsEndAtGaps(t *testing.T) {
	w := NewWindow(Extent{Samples: 8})
	for i := range 10 {
		w.Push(0, 0, i == 1 || i == 5 || i == 6)
	}
	w = reloaded(t, w, NewWindow(Extent{Samples: 8}))
	if got, want := slices.Collect(w.Runs(w.Range())), []Range{{2, 5}, {5, 6}, {6, 10}}; !slices.Equal(got, want) {
		t.Errorf("runs = %v, want %v", got, want)
	}
}

func reloaded[T interface {
	Save() ([]byte, error)
	Load([]byte) error
}](t *testing.T, from, into T) T {
	t.Helper()
	data, err := from.Save()
	if err != nil {
		t.Fatal(err)
	}
	if err := into.Load(data); err != nil {
		t.Fatal(err)
	}
	return into
}

func TestACompactWindowHoldsWhatAPlainOneDoes(t *testing.T) {
	for _, size := range []Extent{{Samples: 3}, {Samples: 300}, {Duration: 500}, {}} {
		rng := rand.New(rand.NewPCG(1, 2))
		plain, compact := NewWindow(size), NewCompactWindow(size)
		intake := NewIntake(IntakeConfig{Transform: LogReturn, MaxGap: 100})
		agree := func(w *Window) {
			t.Helper()
			r := Range{plain.kept, plain.Range().To}
			r.From += rng.Int64N(int64(r.Len()))
			if w.Range() != plain.Range() || !slices.Equal(w.Times(r), plain.Times(r)) || !slices.Equal(w.Values(r), plain.Values(r)) {
				t.Fatalf("size %v: the windows differ in %v", size, r)
			}
		}
		for at := int64(0); at < 8000; at += rng.Int64N(5) + 101*int64(count(rng.IntN(300) == 0)) {
			var out Batch
			intake.Push(Reading{at, float64(1000+rng.IntN(50)) / 10}, &out)
			for _, p := range out.Points {
				branch := compact.Branch()
				branch.PushPoint(&p)
				plain.PushPoint(&p)
				agree(branch)
				compact.PushPoint(&p)
				agree(compact)
			}
			switch rng.IntN(40) {
			case 0:
				plain.Release()
				compact.Release()
			case 1:
				if at > 4000 {
					compact = reloaded(t, compact, NewCompactWindow(size))
				}
			case 2:
				if at > 4000 { // until then, its view has slid a long way
					compact.Compact()
				}
			}
		}
	}
}
