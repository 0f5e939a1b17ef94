//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

// limitWatch fires when the level of a series is above 10. See [level].
const limitWatch = `
[[watch]]
name = "levels"
subject = "levels.>"
time = "time"
window = 20
hop = 20
min_samples = 20
durable = true
retention_bytes = "16MiB"
alert = [
  {rule = "threshold", param = "stable.location", above = 10, hysteresis = 1},
  {rule = "scale_shift", enabled = false}, {rule = "tail_shift", enabled = false}, {rule = "dependence_shift", enabled = false},
]
`

// level returns the readings of a series' nth estimate under limitWatch, close to a value.
func level(series string, n int, value float64) (ticks []Tick) {
	const hop = 20
	for i := n * hop; i < (n+1)*hop; i++ {
		ticks = append(ticks, Tick{"levels." + series, fmt.Sprintf(`{"time":%d,"value":%g}`, 1_700_000_000+i, value+float64(i*i%97)/1000)})
	}
	return ticks
}

type listedIncident struct {
	ID, Watch, Series, Rule, Severity, Message, Alert string
	Axes                                              []string
	Since, Until                                      time.Time
	Acked, Silenced                                   bool
	Value                                             float64
}

// incidents returns none while the daemon does not answer.
func (d *Daemon) incidents() []listedIncident {
	var list struct{ Incidents []listedIncident }
	_, body := d.Get("/api/v1/incidents")
	_ = json.Unmarshal([]byte(body), &list)
	return list.Incidents
}

// waitIncident returns a series' incident, once it is open and meets any conditions.
func (d *Daemon) waitIncident(series string, conditions ...func(listedIncident) bool) (found listedIncident) {
	d.tb.Helper()
	d.Until("the incident of "+series+" is listed as it should be", func() bool {
		return slices.ContainsFunc(d.incidents(), func(in listedIncident) bool {
			found = in
			return in.Series == series && !slices.ContainsFunc(conditions, func(holds func(listedIncident) bool) bool { return !holds(in) })
		})
	})
	return found
}

func isAcked(in listedIncident) bool    { return in.Acked }
func isSilenced(in listedIncident) bool { return in.Silenced }

// send makes a request of the API, with headers as names and values.
func (d *Daemon) send(method, path, body string, headers ...string) (status int, answer string) {
	request := must(http.NewRequest(method, d.HTTP+"/api/v1/"+path, strings.NewReader(body)))
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

// command runs one that takes the daemon's config, and must succeed.
func (d *Daemon) command(args ...string) string {
	d.tb.Helper()
	return Run(d.tb, append(args, "--config", d.Config)...)
}

// about returns the requests that name a series.
func (h *Hook) about(series string) []Message {
	return slices.DeleteFunc(h.Got(), func(m Message) bool { return m.Series != series })
}

// waitMore returns once so many more requests about a series have come.
func (h *Hook) waitMore(series string, n int) {
	h.tb.Helper()
	n += len(h.about(series))
	Eventually(h.tb, fmt.Sprint("the hook has ", n, " requests about ", series), func() bool { return len(h.about(series)) >= n })
}

// The reminders of "other" are the clock by which those of "a" would have come.
func TestAcknowledgementStopsRemindersUntilItWorsens(t *testing.T) {
	t.Parallel()
	hook := NewHook(t).Start()
	d := NewDaemon(t, limitWatch+hook.Table()+"repeat = '1s'").Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, slices.Concat(level("a", 0, 12), level("other", 0, 11), level("a", 1, 13))...)
	first := d.waitIncident("a", func(in listedIncident) bool { return in.Value > 13 && strings.Contains(in.Message, "13.") })
	hook.waitMore("a", 2)
	if got := hook.about("a"); len(IDs(got)) != 1 || !strings.Contains(got[len(got)-1].JSON, `"reminder":`) || strings.Contains(got[0].JSON, "reminder") {
		t.Errorf("the hook got %v", got)
	}
	if list := d.command("incidents"); !strings.HasPrefix(list, first.ID) || first.Acked || time.Since(first.Since) > patience {
		t.Errorf("%+v is listed as %s", first, list)
	}

	d.command("ack", first.ID)
	d.Kill()
	if again := d.Start().waitIncident("a"); !again.Acked || again.ID != first.ID || again.Since.Sub(first.Since).Abs() > patience {
		t.Errorf("after a crash, %+v is %+v", first, again)
	}
	hook.waitMore("other", 1)
	had := len(hook.about("a"))
	if hook.waitMore("other", 2); len(hook.about("a")) != had {
		t.Error("an acknowledged incident had a reminder")
	}

	Store(t, conn, level("a", 2, 40), 0, 20)
	if worse := d.waitIncident("a", func(in listedIncident) bool { return in.Severity == "critical" }); worse.Acked || worse.ID != first.ID {
		t.Errorf("the worse incident is %+v", worse)
	}
	hook.waitMore("a", 2)
	if status, answer := d.send("POST", "incidents/"+first.ID+"/ack", ""); status != http.StatusOK || !d.waitIncident("a").Acked {
		t.Errorf("%d %s", status, answer)
	}
	Publish(t, conn, level("a", 3, 1)...)
	d.WaitMetric(1, "ouwatch_incidents")
}

func TestSilenceStopsDeliveryAndNothingElse(t *testing.T) {
	t.Parallel()
	const reason = "<b>new</b> bearing\x1b[2J\n=1+1"
	hook := NewHook(t).Start()
	d := NewDaemon(t, limitWatch+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, level("pump7.x", 0, 12)...)
	hook.Wait(1)
	said := d.command("silence", "levels", "pump7*", "--for", "2h", "--reason", reason)
	said += d.command("incidents") + d.Stderr.String()
	if strings.Contains(said, "\x1b") || strings.Contains(said, "\n=1+1") || !strings.Contains(said, "<b>new</b> bearing") {
		t.Errorf("the reason is not text in %q", said)
	}
	Publish(t, conn, slices.Concat(level("pump70", 0, 12), level("pump71", 0, 12), level("pump71", 1, 1), level("pump7.x", 1, 1))...)
	hook.Wait(2)
	d.WaitMetric(3, "ouwatch_notify_withheld_total")
	d.Kill()
	d.Start().waitIncident("pump70", isSilenced)
	Store(t, conn, level("pump8", 0, 12), 0, 20)
	if hook.Wait(3); len(hook.about("pump70"))+len(hook.about("pump71")) > 0 || len(StoredAlerts(t, conn)) != 6 {
		t.Errorf("the hook got %v, of %d alerts", seriesOf(hook.Got()), len(StoredAlerts(t, conn)))
	}

	var list struct {
		Silences []struct{ ID, Pattern, Reason string }
	}
	_, body := d.Get("/api/v1/silences")
	if Check(t, json.Unmarshal([]byte(body), &list)); len(list.Silences) != 1 || list.Silences[0].Reason != reason || list.Silences[0].Pattern != "pump7*" {
		t.Fatal(body)
	}
	// A second one ends while the daemon is down.
	if status, answer := d.send("POST", "silences", `{"watch": "levels", "pattern": "pump?0", "for": "2s"}`); status != http.StatusOK {
		t.Fatal(answer)
	}
	ends := time.Now().Add(2 * time.Second)
	d.command("silence", "--end", list.Silences[0].ID)
	d.Kill()
	Eventually(t, "the silence is over", func() bool { return time.Now().After(ends) })
	d.Start()
	if hook.Wait(4); len(hook.about("pump70")) == 0 || len(hook.about("pump71")) > 0 || d.Metric("ouwatch_silences") != 0 {
		t.Errorf("the hook got %v", seriesOf(hook.Got()))
	}
}

func TestBadRequestsOfThoseOnCallAreRefused(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, "[http]\ntoken = 't'\n[nats]\ntoken = 'n'\n"+limitWatch).Start()
	silence := func(keys string) string { return `{"watch": "levels", "pattern": "*", ` + keys + `}` }
	for _, c := range []struct {
		method, path, body string
		status             int
		says               string
	}{
		{"POST", "incidents/nope/ack", "", 404, "no open incident has the id"},
		{"DELETE", "silences/nope", "", 404, "no silence in force"},
		{"DELETE", "silences", "", 400, "the id is missing"},
		{"GET", "alerts/a.*.>/samples", "", 404, "no samples are kept"},
		{"GET", "healthy/levels/a", "", 404, "no healthy snapshot"},
		{"POST", "silences", "for=2h", 400, "must be JSON"},
		{"POST", "silences", silence(`"fro": "2h"`), 400, "fro"},
		{"POST", "silences", silence(`"reason": ""`), 400, "needs one end"},
		{"POST", "silences", silence(`"for": "2"`), 400, "with its unit"},
		{"POST", "silences", silence(`"for": "0s"`), 400, "over already"},
		{"POST", "silences", silence(`"for": "400d"`), 400, "a year at most"},
		{"POST", "silences", silence(`"until": "tomorrow"`), 400, "with its zone"},
		{"POST", "silences", `{"watch": "levels", "for": "1h"}`, 400, "pattern is empty"},
		{"POST", "silences", `{"watch": "other", "pattern": "*", "for": "1h"}`, 404, "no watch"},
	} {
		if status, answer := d.send(c.method, c.path, c.body, "Authorization", "Bearer t"); status != c.status || !strings.Contains(answer, c.says) {
			t.Errorf("%s %s %s: %d %s", c.method, c.path, c.body, status, answer)
		}
	}
	for want, headers := range map[int][]string{401: nil, 403: {"Authorization", "Bearer t", "Sec-Fetch-Site", "cross-site"}} {
		if status, _ := d.send("POST", "silences", silence(`"for": "1h"`), headers...); status != want {
			t.Errorf("with %v the status is %d", headers, status)
		}
	}
	run := func(args ...string) *Process { return Start(t, Command(t, append(args, "--config", d.Config)...)) }
	refused(t, run("ack", "nope"), 1, `no open incident has the id "nope"`)
	refused(t, run("silence", "levels", `a\`, "--for", "1h"), 2, "ends in a backslash")
	refused(t, run("silence", "levels", "a", "--for", "soon"), 2, `for "soon"`)
	refused(t, run("silence", "levels", "a"), 2, "for")
	if got := d.command("incidents", "--json"); got != `{"incidents":[],"silences":[]}`+"\n" {
		t.Error(got)
	}
}

func TestEveryMemberKnowsEveryIncident(t *testing.T) {
	t.Parallel()
	const series = 12
	server, hook := NewNATS(t, JetStream).Start(), NewHook(t).Start()
	config := "cluster.partitions = 6\n" + limitWatch + hook.Table() + "repeat = '1s'"
	first, second := NewDaemonOn(t, server.URL, config).Start(), NewDaemonOn(t, server.URL, config).Start()
	share(t, first, second)
	conn := Connect(t, server.URL)
	second.command("silence", "levels", "muted*", "--for", "1h")
	for i := range series {
		Publish(t, conn, slices.Concat(level(fmt.Sprint("s", i), 0, 12), level(fmt.Sprint("muted", i), 0, 12), level(fmt.Sprint("s", i), 1, 13))...)
	}
	for _, d := range []*Daemon{first, second} {
		for i := range series {
			d.waitIncident(fmt.Sprint("s", i), func(in listedIncident) bool { return in.Value > 13 })
		}
		d.WaitMetric(2*series, "ouwatch_incidents")
	}
	if got := strings.Count(first.command("incidents"), "threshold on levels/"); got != 2*series {
		t.Errorf("the command lists %d", got)
	}
	for i := 1; i < series; i++ {
		first.send("POST", "incidents/"+second.waitIncident(fmt.Sprint("s", i)).ID+"/ack", "")
	}

	survivor := first
	if first.Metric("ouwatch_notify_sent_total") > 0 {
		survivor, second = second, first
	}
	second.Kill()
	survivor.WaitMetric(6, "ouwatch_partitions")
	hook.waitMore("s0", 2)
	had := len(hook.Got()) - len(hook.about("s0"))
	hook.waitMore("s0", 2)
	if got := hook.Got(); len(got)-len(hook.about("s0")) != had || len(IDs(got)) != series || survivor.Metric("ouwatch_incidents_unattended") != 1 {
		t.Errorf("after the takeover the hook has had %v", seriesOf(got))
	}
}

func TestShockIsAnIncidentThatCanBeAcknowledged(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, "[[watch]]\nname = 'w'\nsubject = 'ticks.>'\ntime = 'time'\npreset = 'returns'").Start()
	conn := Connect(t, d.NATS)
	for i, price := range Prices(310) {
		if i >= 300 {
			price = "80" + price[strings.Index(price, "."):]
		}
		Publish(t, conn, Tick{"ticks.a", fmt.Sprintf(`{"time":%q,"value":%s}`, minute(i).Format(time.RFC3339), price)})
	}
	shock := d.waitIncident("a", func(in listedIncident) bool { return in.Rule == "shock" && in.Value < -0.1 })
	d.Until("it is stored", func() bool { return slices.Contains(IDs(StoredAlerts(t, conn)), shock.Alert) })
	d.command("ack", shock.Alert)
	d.Stop()
	again := d.Start().waitIncident("a", isAcked)
	if again.ID != shock.ID || time.Until(again.Until).Round(time.Hour) != 6*time.Hour {
		t.Errorf("after a restart, %+v is %+v", shock, again)
	}
}
