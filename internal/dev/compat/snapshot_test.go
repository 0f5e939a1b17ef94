package compat

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
)

// The sentences are for people, and may be reworded.
var notCompared = []string{".reason", ".message"}

// corrected matches the wrong results of the release, each with its reason. A path
// is the series, a slash, the watch and the fields.
var corrected = regexp.MustCompile(strings.Join([]string{
	// An oscillation is no OU process, and its half-life passed as ok.
	`^tone/regressions\.models\.ou\.status$`,
	// In short series these intervals covered as little as 81%.
	`/(oup|correlations)\.models\.ou\d\.params\.kappa\d_(re|im)\.(lo|hi)$`,
	// OU(p)'s mean had too small an error, at times a fifth of the true one.
	`/(oup|correlations|long_window)\.models\.ou\d\.params\.mean\.(se|lo|hi)$`,
	// The ratio methods' own error in phi inflated the noise's scale, and moved its alpha.
	`/floc\.models\.ou\.params\.(alpha|scale)\.`,
	// A window that has slid has lost the process's origin of time.
	`\.models\.gamma_modulated\.status$`,
	// These now have the check of the law that all models share. No release promises misfit's digits.
	`\.models\.(gamma|ig|ts|nig)_ou\.misfit$`,
}, "|"))

func TestVersion1SnapshotsGoOnAsInTheRelease(t *testing.T) {
	for name, cfg := range watches() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := readFixture(t, "v1", name)
			goesOn(t, cfg, f)

			// So they do after this build has stored them in its own format.
			f.Snapshot = snapshotAfter(t, cfg, f.Snapshot, nil)
			goesOn(t, cfg, f)
		})
	}
}

// goesOn compares what follows a fixture's snapshot with its messages.
func goesOn(t *testing.T, cfg engine.Config, f fixture) {
	t.Helper()
	got := slices.DeleteFunc(resume(t, cfg, f), pagesAgain)
	for i := range min(len(got), len(f.Messages)) {
		var was, is any
		check(t, json.Unmarshal(f.Messages[i], &was))
		check(t, json.Unmarshal(got[i], &is))
		message, _ := was.(map[string]any)
		if found := differences(fmt.Sprint(message["series"], "/", cfg.Name), was, is); len(found) > 0 {
			t.Fatalf("message %d:\n%s\nthen: %s\nnow:  %s", i+1, strings.Join(found, "\n"), f.Messages[i], got[i])
		}
	}
	if len(got) != len(f.Messages) {
		t.Errorf("%d messages, and the fixture has %d", len(got), len(f.Messages))
	}
}

// pagesAgain reports whether a message is of an incident that has grown, which no
// fixture's release followed up.
func pagesAgain(message json.RawMessage) bool {
	var a alerts.Alert
	return json.Unmarshal(message, &a) == nil && a.State == alerts.Firing && a.Incident != a.ID
}

// snapshotAfter restores a snapshot, takes steps, and returns the new one.
func snapshotAfter(t *testing.T, cfg engine.Config, from []byte, steps []step) []byte {
	e, err := engine.New(cfg, engine.Sink{})
	check(t, err)
	_, err = e.Restore(from, nil)
	check(t, err)
	for _, s := range steps {
		s.apply(e)
	}
	data, err := e.Snapshot(nil)
	check(t, err)
	return data
}

func readFixture(t *testing.T, version, name string) (f fixture) {
	file, err := os.Open(filepath.Join("testdata", version, name+".json.gz"))
	check(t, err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	check(t, err)
	check(t, json.NewDecoder(text).Decode(&f))
	return f
}

// differences lists the fields of the release's JSON value that have changed or
// gone. New fields are allowed.
func differences(path string, was, is any) (found []string) {
	if !compared(path) {
		return nil
	}
	switch was := was.(type) {
	case map[string]any:
		is, _ := is.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(was)) {
			found = append(found, differences(path+"."+key, was[key], is[key])...)
		}
		return found
	case []any:
		if is, _ := is.([]any); len(is) == len(was) {
			for i := range was {
				found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), was[i], is[i])...)
			}
			return found
		}
	case float64:
		if is, ok := is.(float64); ok && near(was, is) {
			return nil
		}
	default:
		if was == is {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s was %v, and is %v", path, was, is)}
}

func compared(path string) bool {
	if !roundsAsTheRelease() && (strings.HasSuffix(path, "/bars.id") || strings.HasSuffix(path, "/bars.incident")) {
		return false // an id hashes the bits of every value, here of logarithms
	}
	return !corrected.MatchString(path) && !slices.ContainsFunc(notCompared, func(end string) bool { return strings.HasSuffix(path, end) })
}

// near allows for rounding. Where that differs from the release's, a search can
// stop at another point near its peak, and errors from differences magnify that.
func near(was, is float64) bool {
	if was == math.Trunc(was) && is == math.Trunc(is) {
		return was == is // a count
	}
	tolerance := 1e-6
	if !roundsAsTheRelease() {
		tolerance = 1e-2
	}
	return math.Abs(is-was) <= tolerance*math.Abs(was)
}

// roundsAsTheRelease reports whether arithmetic is as it was for the fixtures: on
// amd64, where math.Exp fuses multiplications to additions but the compiler does not.
func roundsAsTheRelease() bool {
	fused := multiplyAdd(1.0/3, 3, -1) != 0
	return runtime.GOARCH == "amd64" && cpu.X86.HasFMA && !fused
}

//go:noinline
func multiplyAdd(x, y, z float64) float64 { return x*y + z }
