package cli

import (
	"encoding/csv"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestReplayRehearsesATailShift(t *testing.T) {
	series := succeed(t, "", "simulate stable alpha=1.9 n=5000 then stable alpha=1.2 --n 3000").stdout
	estimates, raised := succeed(t, series, "replay - --json").messages(t)
	if len(estimates) != 79 {
		t.Fatalf("%d estimates", len(estimates))
	}
	wantParam(t, estimates[78], "stable", "alpha", 1.2, 0.12) // four standard errors
	if !slices.ContainsFunc(raised, func(a alerts.Alert) bool { return a.Rule == alerts.TailShift && a.Seq > 5000 }) {
		t.Errorf("alerts: %+v", raised)
	}
	out := succeed(t, series, "replay -")
	mentions(t, out.stdout, "#8000", "ALERT", "tail_shift", "The last estimate of stdin")
	mentions(t, out.stderr, "samples: 8,000, estimates: 79")
}

func TestReplayCSVHoldsTheJSONsNumbers(t *testing.T) {
	series, flags := succeed(t, "", "simulate stable --n 500").stdout, "replay - --model stable,ou --lags 2,5 --series =1+1 "
	estimates, _ := succeed(t, series, flags+"--json").messages(t)
	rows, err := csv.NewReader(strings.NewReader(succeed(t, series, flags+"--csv").stdout)).ReadAll()
	if err != nil || len(rows) != 5 {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	text := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	phi, _ := estimates[3].Model("ou").Param("phi")
	for name, want := range map[string]string{
		"series": "'=1+1", "seq": "500", "time": "1970-01-01T00:08:19Z", "stable.status": "ok", "stable.tick": "",
		"ou.phi": text(phi.Value), "ou.phi.hi": text(phi.Hi), "floc.5": text(estimates[3].Dependence.FLOC[1]),
	} {
		if at := slices.Index(rows[0], name); at < 0 || rows[4][at] != want {
			t.Errorf("%s is not %q in %v, %v", name, want, rows[0], rows[4])
		}
	}
}

func TestReplayTakesAWatchAndFlagsOverrideIt(t *testing.T) {
	path := scratchFile(t, "config.toml", `
[[watch]]
name = "other"
subject = "other"

[[watch]]
name = "phone"
subject = "phone.*"
value = ["x", "z"]
window = 500
hop = 10
`)
	data := testenv.Data(t, "vibration/hapt_exp01.csv")
	estimates, _ := succeed(t, "", "replay --json --watch phone --hop 15000 --series p", "--config", path, data).messages(t)
	var got []string
	for _, e := range estimates {
		got = append(got, e.Watch+" "+e.Series+" "+strconv.Itoa(e.N))
	}
	if want := []string{"phone p.x 500", "phone p.z 500"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if out := invoke(t, "", "replay --config", path, data); out.status != 2 {
		t.Errorf("with no watch chosen: %+v", out)
	}
}

// These have daily to yearly steps, repeated times, and a clock that steps back.
func TestEveryChangePointSeriesReplaysWhole(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Data(t, "changepoints"), "*.csv"))
	if err != nil || len(paths) < 20 {
		t.Fatalf("%d files: %v", len(paths), err)
	}
	for _, path := range paths {
		if name := filepath.Base(path); name != "nab_labels.csv" {
			values := slices.DeleteFunc(testenv.Text(t, "changepoints/"+name, "value"), func(cell string) bool { return cell == "" })
			mentions(t, succeed(t, "", "replay --json", path).stderr, "samples: "+output.Grouped(int64(len(values)))+",")
		}
	}
}
