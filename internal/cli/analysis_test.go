package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
)

// outcome is what a command line wrote and returned.
type outcome struct {
	stdout, stderr string
	status         int
}

// invoke runs a command line, split at spaces, with any further arguments.
func invoke(t *testing.T, stdin, line string, more ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := Run(t.Context(), append(strings.Fields(line), more...), strings.NewReader(stdin), &stdout, &stderr)
	return outcome{stdout.String(), stderr.String(), status}
}

// succeed is invoke for a command that must exit with 0.
func succeed(t *testing.T, stdin, line string, more ...string) outcome {
	t.Helper()
	out := invoke(t, stdin, line, more...)
	if out.status != 0 {
		t.Fatalf("%s %v: status %d: %s", line, more, out.status, out.stderr)
	}
	return out
}

// messages decodes the output of --json.
func (o outcome) messages(t *testing.T) (estimates []*engine.Estimate, raised []alerts.Alert) {
	t.Helper()
	for line := range strings.Lines(o.stdout) {
		var a alerts.Alert
		err := json.Unmarshal([]byte(line), &a)
		if a.Type == "alert" {
			raised = append(raised, a)
		} else {
			estimates = append(estimates, new(engine.Estimate))
			err = json.Unmarshal([]byte(line), estimates[len(estimates)-1])
		}
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
	}
	return estimates, raised
}

func mentions(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("no %q in:\n%s", phrase, text)
		}
	}
}

func scratchFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestMistakesNameTheirCause(t *testing.T) {
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"help fits", 2, "Did you mean"},
		{"fit", 2, "takes one FILE or more"},
		{"fit no-such-file.csv", 1, "no-such-file.csv"},
		{"fit - --model garch", 2, "choose from stable"},
		{"fit - --method guess", 2, `method = "guess"`},
		{"fit - --transform sqrt", 2, "choose from none, log, diff(LAG), log_return"},
		{"fit - --dt 0", 2, "--dt"},
		{"fit - --bar 5", 2, "--bar: it must be a duration"},
		{"fit - --bar 1m", 2, "the file has none"},
		{"fit - --transform log_return", 1, "dropped 3 as not_positive"},
		{"replay - --transform log_return", 1, "no usable samples"},
		{"replay - --window 0", 2, "--window"},
		{"replay - --window 100 --min-samples 500", 2, "min_samples = 500"},
		{"replay - --json --csv", 2, "csv"},
		{"replay - --config no-such.toml", 2, "no-such.toml"},
		{"simulate", 2, "choose from stable"},
		{"simulate stable then", 2, "starts with its model"},
		{"simulate stable alpha", 2, "name=NUMBER"},
		{"simulate stable alpha=1 alpha=2", 2, "twice"},
		{"simulate stable then stable alpha=3", 2, "alpha"},
		{"simulate stable gamma=1", 2, `no setting "gamma"`},
		{"simulate stable n=1.5", 2, "whole number"},
		{"simulate stable --dt -1", 2, "dt = -1"},
	} {
		out := invoke(t, "value\n-1\n-2\n0\n", c.line)
		if out.status != c.status || !strings.Contains(out.stderr, c.want) || out.stdout != "" {
			t.Errorf("%s: got %+v, want status %d and %q", c.line, out, c.status, c.want)
		}
	}
}
