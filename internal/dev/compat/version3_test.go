package compat

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

var writeVersion3 = flag.Bool("write-v3", false, "write testdata/v3, which only a build that stores version 3 may")

// Between them the watches store each kind of block of samples, packed rows, and
// sums of dependence that are left out.
func TestVersion3SnapshotsGoOnAsWhenTheyWereWritten(t *testing.T) {
	for _, transform := range []rolling.Transform{rolling.None, rolling.Diff, rolling.LogReturn} {
		cfg := engine.Config{
			Name: string(transform), Transform: transform, Stagger: true,
			Window: rolling.Extent{Samples: 400}, Hop: rolling.Extent{Samples: 50},
		}
		if *writeVersion3 {
			writeFixture(t, cfg)
		}
		goesOn(t, cfg, readFixture(t, "v3", cfg.Name))
	}
}

// writeFixture takes a price in cents at uneven times, and one with all its digits.
// After the snapshot, some rows come again.
func writeFixture(t *testing.T, cfg engine.Config) {
	const cut, resent, length = 2 * 920, 2 * 100, 2 * 1100
	rng, price := rand.New(rand.NewPCG(1, 1)), 100.0
	var steps []step
	for at := time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC); len(steps) < length; at = at.Add(time.Second) {
		price = 100 + 0.9*(price-100) + stable.Law{Alpha: 1.7, Scale: 0.2}.Rand(rng)
		late := at.Add(time.Duration(rng.IntN(500)) * time.Millisecond)
		steps = append(steps, step{"cents", late.UnixNano(), math.Round(100*price) / 100}, step{"exact", at.UnixNano(), price})
	}
	f := fixture{Snapshot: snapshotAfter(t, cfg, nil, steps[:cut]), Steps: steps[cut-resent:]}
	f.Messages = resume(t, cfg, f)
	saveFixture(t, cfg.Name, f)
}

func saveFixture(t *testing.T, name string, f fixture) {
	var file bytes.Buffer
	packer := gzip.NewWriter(&file)
	check(t, json.NewEncoder(packer).Encode(f))
	check(t, packer.Close())
	check(t, os.WriteFile("testdata/v3/"+name+".json.gz", file.Bytes(), 0o644))
}
