//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestPagesWaitForAReceiverThatRefusesThem(t *testing.T) {
	t.Parallel()
	hook := NewHook(t).Start()
	var deployed atomic.Bool
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch key := r.Header.Get("X-Key"); {
		case key != "s3cret-key" || !deployed.Load():
			http.Error(w, "the key "+key+" is unknown to "+r.URL.Path, http.StatusUnauthorized)
		case r.URL.Path != "/moved":
			http.Redirect(w, r, "/moved", http.StatusPermanentRedirect)
		default:
			hook.take(w, r)
		}
	}))
	t.Cleanup(front.Close)
	d := NewDaemon(t, limitWatch+fmt.Sprintf("[[notify]]\nkind = 'webhook'\nurl = '%s/s3cret-path'\nqueue = 2\nheaders = {X-Key = '${KEY}'}", front.URL))
	conn := Connect(t, d.Start("KEY=s3cret-key").NATS)
	for i := range 20 {
		Publish(t, conn, level(fmt.Sprint(i), 0, 12)...)
	}
	d.WaitMetric(20, "ouwatch_notify_queued")
	d.WaitMetric(0, "ouwatch_notify_up")
	d.WaitLog("is unknown to")
	_, status := d.Get("/api/v1/status")
	if _, ready := d.Get("/readyz"); !strings.Contains(status, `"state":"failing","error":"HTTP 401 Unauthorized: the key`) ||
		!strings.Contains(ready, "webhook-1 is failing") || strings.Contains(status+d.Stderr.String(), "s3cret") {
		t.Errorf("the status is %s, and /readyz says %s", status, ready)
	}
	deployed.Store(true)
	hook.Wait(20)
	if d.WaitMetric(0, "ouwatch_notify_queued"); d.Metric("ouwatch_notify_up") != 1 || d.Metric("ouwatch_notify_dropped_total") > 0 {
		t.Error("the receiver is not well again")
	}
}

func TestCrashOfManySeriesIsADigestForSlack(t *testing.T) {
	t.Parallel()
	const series = 2000
	slack, hook := NewHook(t).Start(), NewHook(t).Start()
	d := NewDaemon(t, limitWatch+hook.Table()+strings.Replace(slack.Table(), "webhook", "slack", 1)).Start()
	conn := Connect(t, d.NATS)
	var last []Tick
	for i := range series {
		value := 11 + float64(i%100)/100
		if i == 1234 {
			value = 50
		}
		ticks := level(fmt.Sprint("s", i), 0, value)
		Publish(t, conn, ticks[:len(ticks)-1]...)
		last = append(last, ticks[len(ticks)-1])
	}
	d.WaitMetric(19*series, "ouwatch_samples_total")
	began := time.Now()
	Publish(t, conn, last...)
	d.WaitMetric(series, "ouwatch_notify_sent_total", "slack-2")
	t.Logf("Slack had %d alerts in %d messages after %v", series, len(slack.Got()), time.Since(began))
	// A loaded machine raises them over more seconds, each of which may have a message.
	if got := slack.Got(); len(got) > series/20 || !slices.ContainsFunc(got, func(m Message) bool { return strings.Contains(m.JSON, ` series\n[threshold firing] s1234:`) }) {
		t.Errorf("Slack got %d messages, first %s", len(got), got[0].JSON)
	}
	if hook.Wait(series); hook.Got()[0].Type != "alert" || len(d.incidents()) != series || d.incidents()[0].Series != "s1234" {
		t.Errorf("the webhook got %s, and %d incidents are open", hook.Got()[0].JSON, len(d.incidents()))
	}
	if got := strings.Count(d.command("incidents"), "threshold on levels/"); got != series {
		t.Errorf("the command lists %d", got)
	}
}

func TestAxesOfASensorAreOneIncident(t *testing.T) {
	t.Parallel()
	slack, hook := NewHook(t).Start(), NewHook(t).Start()
	d := NewDaemon(t, limitWatch+hook.Table()+strings.Replace(slack.Table(), "webhook", "slack", 1)).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, slices.Concat(level("pump7.x", 0, 12), level("pump7.y", 0, 14))...)
	told := func(n float64) {
		t.Helper()
		d.Until("Slack is done", func() bool {
			return d.Metric("ouwatch_notify_sent_total", "slack-2")+d.Metric("ouwatch_notify_withheld_total") == n
		})
	}
	told(2)
	Publish(t, conn, level("pump7.z", 0, 12)...)
	told(3)
	in := d.waitIncident("pump7")
	if hook.Wait(3); len(d.incidents()) != 1 || len(in.Axes) != 3 || !strings.HasPrefix(in.Message, "pump7.y") || len(slack.Got()) != 1 {
		t.Errorf("the incidents are %+v, and Slack got %v", d.incidents(), slack.Got())
	}
	d.command("ack", hook.about("pump7.z")[0].ID)
	d.waitIncident("pump7", isAcked)
	for i, axis := range []string{"x", "y", "z"} {
		Publish(t, conn, level("pump7."+axis, 1, 1)...)
		told(float64(4 + i))
	}
	if got := slack.Got(); len(got) != 2 || !strings.Contains(got[1].JSON, "resolved") {
		t.Errorf("Slack got %v", got)
	}
}

// alertmanager is a real one, which passes what it would page for to a hook.
type alertmanager struct {
	url, dir string
	paged    *Hook
}

func newAlertmanager(t *testing.T) *alertmanager {
	am := &alertmanager{"http://" + FreeAddress(t), t.TempDir(), NewHook(t).Start()}
	Check(t, os.WriteFile(filepath.Join(am.dir, "config.yml"), fmt.Appendf(nil, "route: {receiver: hook, group_by: [series], group_wait: 1s, group_interval: 1s}\n"+
		"receivers: [{name: hook, webhook_configs: [{url: %q}]}]\n", am.paged.URL), 0o600))
	return am
}

func (am *alertmanager) start(t *testing.T) {
	cmd := exec.Command(testenv.Program(t, "prometheus-alertmanager", "alertmanager"), "--config.file=config.yml", "--storage.path=.",
		"--web.listen-address="+strings.TrimPrefix(am.url, "http://"), "--cluster.listen-address=")
	cmd.Dir = am.dir
	Start(t, cmd).Until("Alertmanager is ready", func() bool { status, _ := Get(am.url + "/-/ready"); return status == http.StatusOK })
}

func (am *alertmanager) waitPage(t *testing.T, status string) {
	t.Helper()
	Eventually(t, "Alertmanager pages for the series a, as "+status, func() bool {
		return slices.ContainsFunc(am.paged.Got(), func(m Message) bool {
			return strings.Contains(m.JSON, `"status":"`+status) && strings.Contains(m.JSON, `"series":"a"`)
		})
	})
}

func TestIncidentThatEndsWhileAlertmanagerIsDownStillPages(t *testing.T) {
	t.Parallel()
	am := newAlertmanager(t)
	d := NewDaemon(t, limitWatch+fmt.Sprintf("[[notify]]\nkind = 'alertmanager'\nurl = %q", am.url)).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, level("earlier", 0, 12)...) // behind which the next two wait together
	d.WaitLog("delivery failed")
	Publish(t, conn, slices.Concat(level("a", 0, 12), level("a", 1, 1))...)
	d.WaitMetric(3, "ouwatch_notify_queued")
	am.start(t)
	am.waitPage(t, "firing") // package deliver tests the resolution, 40 seconds later
}

// A proxy moves the times in each request, as if our clock were ahead.
func TestResolutionCountsThoughOurClockIsAhead(t *testing.T) {
	t.Parallel()
	const ahead = 700 * time.Millisecond // more than a request takes, and than the first resend waits
	am := newAlertmanager(t)
	am.start(t)
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(am.url)))
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var list []map[string]any
		if json.NewDecoder(r.Body).Decode(&list) != nil {
			return // the daemon has been killed
		}
		for _, a := range list {
			a["endsAt"] = must(time.Parse(time.RFC3339, a["endsAt"].(string))).Add(ahead)
		}
		body := string(must(json.Marshal(list)))
		r.Body, r.ContentLength = io.NopCloser(strings.NewReader(body)), int64(len(body))
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	d := NewDaemon(t, limitWatch+fmt.Sprintf("[[notify]]\nkind = 'alertmanager'\nurl = %q", front.URL)).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, level("a", 0, 12)...)
	am.waitPage(t, "firing")
	Publish(t, conn, level("a", 1, 1)...)
	am.waitPage(t, "resolved") // by itself it would expire after five minutes, which is past our patience
}

func TestPagesComeThoughTheirReceiversPlaceIsLost(t *testing.T) {
	t.Parallel()
	hook := NewHook(t)
	d := NewDaemon(t, strings.Replace(limitWatch, "durable = true", "", 1)+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	for i := range 5 {
		Publish(t, conn, level(fmt.Sprint(i), 0, 12)...)
	}
	d.WaitMetric(5, "ouwatch_notify_queued")
	d.Kill()
	blocks := must(filepath.Glob(filepath.Join(d.stateDir(), "jetstream/*/streams/KV_ouwatch_checkpoints/msgs/*.blk")))
	for _, path := range blocks {
		Check(t, os.Truncate(path, 0))
	}
	hook.Start()
	d.Start().WaitLog("place in the alerts is lost")
	if hook.Wait(5); d.Metric("ouwatch_notify_places_lost_total") != 1 {
		t.Error("the loss is not counted")
	}
	d.Stop()
	if d.Start().Stop(); len(hook.Got()) != 5 || d.Stderr.Has("is lost") {
		t.Errorf("after another restart the hook has had %v", seriesOf(hook.Got()))
	}
}
