package notify

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// startAlertmanager runs a real one on a free loopback port, without
// clustering, and returns its address.
func startAlertmanager(t *testing.T) (address string) {
	program, dir := testenv.Program(t, "prometheus-alertmanager", "alertmanager"), t.TempDir()
	config := filepath.Join(dir, "config.yml")
	if err := os.WriteFile(config, []byte("route: {receiver: none}\nreceivers: [{name: none}]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), program, "--config.file="+config, "--storage.path="+dir,
		"--web.listen-address=127.0.0.1:0", "--cluster.listen-address=")
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = cmd.Wait(), log.Close() })
	listening := regexp.MustCompile(`address=(127\.0\.0\.1:[1-9]\d*)\s`)
	eventually(t, "Alertmanager listens", func() bool {
		text, _ := os.ReadFile(log.Name())
		match := listening.FindSubmatch(text)
		if match != nil {
			address = "http://" + string(match[1])
		}
		return match != nil
	})
	return address
}

const alertmanagerPath = "/api/v2/alerts"

type shownAlert struct {
	Labels, Annotations map[string]string
	StartsAt, EndsAt    time.Time
}

// shown returns the alerts that Alertmanager shows.
func shown(t *testing.T, address string) (list []shownAlert) {
	response, err := http.Get(address + alertmanagerPath)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&list); err != nil {
		t.Fatal(err)
	}
	return list
}

// active returns them by series.
func active(t *testing.T, address string) map[string]shownAlert {
	bySeries := map[string]shownAlert{}
	for _, a := range shown(t, address) {
		bySeries[a.Labels["series"]] = a
	}
	return bySeries
}

func firing(series string) alerts.Alert {
	return alerts.Alert{
		ID: series, Incident: series, Watch: "returns", Series: series, Rule: alerts.Threshold, Param: "stable.alpha",
		State: alerts.Firing, Direction: alerts.Down, Value: new(1.3), Threshold: new(1.4), Message: "low",
	}
}

func TestAlertmanagerShowsAndResolves(t *testing.T) {
	address := startAlertmanager(t)
	r := newRig(t, time.Hour, Config{Kind: "alertmanager", URL: address})
	old, ahead, odd := shift("1"), firing("ahead"), firing("a\"\xff\n")
	old.Time, ahead.Time = time.Date(2020, 2, 24, 0, 0, 0, 0, time.UTC), time.Now().Add(100*time.Hour)
	old.Severity = alerts.Critical
	past := firing("historical")
	past.Historical = true
	r.Restore([]alerts.Alert{firing("restored"), past})
	for _, a := range []alerts.Alert{old, ahead, odd} {
		r.Send(a)
	}
	eventually(t, "four alerts show", func() bool { return len(active(t, address)) == 4 })
	if got := active(t, address)["AAPL"]; !got.StartsAt.Equal(old.Time) || got.Annotations["after"] != "1.5" ||
		got.Labels["alertname"] != "ouwatch_tail_shift" || got.Labels["severity"] != "critical" {
		t.Errorf("got %+v", got)
	}
	for _, a := range []alerts.Alert{ahead, odd, firing("restored")} {
		a.ID, a.State, a.Value, a.Message = "end", alerts.Resolved, new(1.7), "fine"
		r.Send(a)
	}
	r.drain(t)
	eventually(t, "only the shift shows", func() bool { return len(active(t, address)) == 1 })
}

func TestAlertmanagerIsRemindedUntilTheSeriesLeaves(t *testing.T) {
	address := startAlertmanager(t)
	r := newRig(t, 200*time.Millisecond, Config{Kind: "alertmanager", URL: address + alertmanagerPath})
	r.Send(firing("x"))
	var first, later shownAlert
	eventually(t, "it shows", func() bool { first = active(t, address)["x"]; return first.Labels != nil })
	eventually(t, "it outlives its first end", func() bool {
		expired := time.Now().After(first.EndsAt)
		later = active(t, address)["x"]
		return expired && later.Labels != nil
	})
	if !later.StartsAt.Equal(first.StartsAt) {
		t.Errorf("startsAt moved from %v to %v", first.StartsAt, later.StartsAt)
	}
	r.Forget("returns", "x")
	eventually(t, "it expires", func() bool { return len(active(t, address)) == 0 })
}

// worsening returns an incident's warning, its escalation and its end.
func worsening(series string) (warning, critical, end alerts.Alert) {
	warning = firing(series)
	warning.Severity = alerts.Warning
	critical = warning
	critical.ID, critical.Severity, critical.Param = series+" worse", alerts.Critical, "level.rms"
	end = critical
	end.ID, end.State = series+" over", alerts.Resolved
	return warning, critical, end
}

func TestFollowUpReplacesItsAlertInAlertmanager(t *testing.T) {
	address := startAlertmanager(t)
	r := newRig(t, time.Hour, Config{Kind: "alertmanager", URL: address})
	shows := func(want ...string) {
		t.Helper()
		eventually(t, "it shows only "+strings.Join(want, ", "), func() bool {
			var got []string
			for _, a := range shown(t, address) {
				got = append(got, a.Labels["series"]+" "+a.Labels["severity"])
			}
			slices.Sort(got)
			return slices.Equal(got, want)
		})
	}
	aWarning, aCritical, aEnd := worsening("a")
	bWarning, bCritical, bEnd := worsening("b")
	cWarning, cCritical, cEnd := worsening("c")
	shock := alerts.Alert{ID: "shock", Series: "d", Rule: alerts.Shock, State: alerts.Event, Severity: alerts.Warning}
	badPrint := shock
	badPrint.ID, badPrint.Incident, badPrint.Severity = "bad print", shock.ID, alerts.Info

	r.Restore([]alerts.Alert{aWarning})
	r.Send(bWarning)
	r.Send(shock)
	shows("a warning", "b warning", "d warning")
	for _, a := range []alerts.Alert{aCritical, bCritical, cWarning, cCritical, badPrint} {
		r.Send(a)
	}
	shows("a critical", "b critical", "c critical", "d info")
	for _, a := range []alerts.Alert{aEnd, bEnd, cEnd} {
		r.Send(a)
	}
	shows("d info")
}

func TestEscalationReachesWhoWantsOnlyTheWorst(t *testing.T) {
	all, worst := newHook(t), newHook(t)
	r := newRig(t, time.Hour, Config{Kind: "webhook", URL: all.URL}, Config{Kind: "slack", URL: worst.URL, MinSeverity: alerts.Critical})
	warning, critical, end := worsening("pump")
	for _, a := range []alerts.Alert{warning, critical, end} {
		r.Send(a)
	}
	r.drain(t)
	if got := all.got(); len(got) != 3 || strings.Count(strings.Join(got, ""), `"incident":"pump"`) != 3 {
		t.Errorf("the webhook got %q", got)
	}
	if got := strings.Join(worst.got(), ""); strings.Count(got, "critical: threshold") != 2 || strings.Contains(got, "[threshold") {
		t.Errorf("Slack got %q", got)
	}
}
