package web

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

// oneEngine is a source with the watch "w".
type oneEngine struct {
	*engine.Engine
	other *Dashboard // another member of its cluster, or nil
}

func (*oneEngine) Status() Status { return Status{Ready: true} }

func (*oneEngine) Samples() *samples.Keeper { return nil }

func (o *oneEngine) AskMembers(ctx context.Context, request string) [][]byte {
	if o.other == nil {
		return nil
	}
	return [][]byte{o.other.AnswerMember(ctx, request)}
}

func (o *oneEngine) Inspect(watch, series string, f func(*engine.Series)) bool {
	s := o.Series(series)
	if s != nil && watch == "w" {
		f(s)
	}
	return s != nil && watch == "w"
}

func feed(e *engine.Engine, series string, n int, law stable.Law) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range n {
		e.Push(engine.Sample{Series: series, Value: law.Rand(rng)})
	}
}

func newTestDashboard(tb testing.TB) (*Dashboard, *engine.Engine) {
	source, cfg := &oneEngine{}, engine.Config{Name: "w"}
	d := NewDashboard(source)
	var err error
	if source.Engine, err = engine.New(cfg, d.Observe(cfg)); err != nil {
		tb.Fatal(err)
	}
	feed(source.Engine, "a", 3, stable.Law{Alpha: 2, Scale: 1})
	feed(source.Engine, "b/Light", 400, stable.Law{Alpha: 1.9, Scale: 1})
	feed(source.Engine, "c heavy", 400, stable.Law{Alpha: 1.1, Scale: 9})
	return d, source.Engine
}

func serve(h http.Handler, method, url string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, url, nil))
	return w
}

func TestListSearchesSortsAndPages(t *testing.T) {
	d, _ := newTestDashboard(t)
	for query, want := range map[string]string{
		"": "abc", "sort=-series": "cba", "sort=alpha": "cba", "sort=-alpha": "bca", "sort=-scale": "cba", "sort=status": "bca",
		"q=LIGHT": "b", "q=w+heav": "c", "name=w+heav": "c", "watch=other": "", "offset=1&limit=1": "b", "offset=9": "",
	} {
		var list struct{ Series []struct{ Series string } }
		if err := json.Unmarshal(serve(d.Handler(""), "GET", "/api/v1/series?"+query).Body.Bytes(), &list); err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, row := range list.Series {
			got += row.Series[:1]
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", query, got, want)
		}
	}
}

func TestRowsOfMembersAreMerged(t *testing.T) {
	d, _ := newTestDashboard(t)
	other, e := newTestDashboard(t)
	feed(e, "d", 400, stable.Law{Alpha: 1.5, Scale: 1})
	d.source.(*oneEngine).other = other
	for query, want := range map[string]string{"": "aabbccd", "sort=alpha": "ccdbbaa", "sort=-alpha&offset=1&limit=3": "bdc", "offset=9": ""} {
		var list seriesList
		if err := json.Unmarshal(serve(d.Handler(""), "GET", "/rows?"+query).Body.Bytes(), &list); err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, row := range list.Series {
			got += row.Series[:1]
		}
		if got != want || list.Total != 7 {
			t.Errorf("%q gives %q of %d, want %q of 7", query, got, list.Total, want)
		}
	}
}

func TestAnswers(t *testing.T) {
	d, _ := newTestDashboard(t)
	for _, c := range []struct {
		listen, method, url string
		code                int
		says                string
	}{
		{"127.0.0.1:1", "GET", "http://localhost:9/", 200, "<title>"},
		{"127.0.0.1:1", "GET", "http://[::1]/assets/chart.js", 200, "export"},
		{"127.0.0.1:1", "GET", "http://example.test/", 403, "example.test"},
		{"[::1]:1", "GET", "http://127.0.0.1.example.test:1/api/v1/series", 403, "loopback"},
		{"localhost:1", "GET", "http://localhost.example.test/plots", 403, "loopback"},
		{"0.0.0.0:1", "GET", "http://example.test/", 200, "<title>"},
		{"", "POST", "/api/v1/series", 405, ""},
		{"", "GET", "/assets/types.d.ts", 404, ""},
		{"", "GET", "/api/v2/", 404, "/api/v1/status"},
		{"", "GET", "/api/v1/series?q=a&limit=1", 200, `"progress":{"have":3,"need":200}`},
		{"", "GET", "/api/v1/series?sort=size", 400, "attention, scale"},
		{"", "GET", "/api/v1/series?offset=-1", 400, "offset"},
		{"", "GET", "/api/v1/alerts?limit=1001", 400, "1000"},
		{"", "GET", "/api/v1/alerts?limit=0", 200, `{"alerts":[]}`},
		{"", "GET", "/api/v1/estimates/w/b/Light", 200, `"seq":400`},
		{"", "GET", "/api/v1/estimates/w/a", 503, "warming up"},
		{"", "GET", "/api/v1/estimates/x/a", 404, "no series"},
	} {
		w := serve(d.Handler(c.listen), c.method, c.url)
		if w.Code != c.code || !strings.Contains(w.Body.String(), c.says) {
			t.Errorf("%v: got %d %s", c, w.Code, w.Body)
		}
		if csp := w.Header().Get("Content-Security-Policy"); !strings.HasPrefix(csp, "default-src 'none'") || strings.Contains(csp, "unsafe") {
			t.Errorf("%v: the policy is %q", c, csp)
		}
	}
}

func TestExampleMessagesFitTheirWatch(t *testing.T) {
	w := config.Watch{Subject: "a.*.>", Key: "id", Time: "data.t", Value: config.Value{List: []string{"data.x", "it's"}}}
	want := `nats --server nats://h:1 pub a.test.test '{"data":{"t":{{UnixNano}} ,"x":100.{{Count}} },"id":"test","it'\''s":100.{{Count}} }' --count 1000`
	if got := Example(w, "nats://h:1"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestReportSizeIsBounded(t *testing.T) {
	size := func(series, n int) int {
		cfg := engine.Config{Name: "w", Models: []string{}, Window: rolling.Extent{Samples: 50}, Hop: rolling.Extent{Samples: 10}}
		r := NewReport(cfg)
		e, err := engine.New(cfg, r.Observe(engine.Sink{}))
		if err != nil {
			t.Fatal(err)
		}
		for i := range series {
			feed(e, fmt.Sprint(i), n, stable.Law{Alpha: 1.7, Scale: 1})
		}
		var page bytes.Buffer
		if err := r.Write(&page, Heading{}); err != nil {
			t.Fatal(err)
		}
		return page.Len()
	}
	const evidence = maxEvidence * 2560 * 10 // alerts, readings of each, and bytes of each
	if short, long := size(1, 16_000), size(1, 256_000); long > short*11/10+evidence {
		t.Errorf("16 times the data takes %d bytes, not about %d", long, short)
	}
	if few, many := size(maxReported, 100), size(10*maxReported, 100); many > few*11/10 {
		t.Errorf("10 times the series take %d bytes, not about %d", many, few)
	}
}

// BenchmarkOverview is one refresh of the first page, with 10,000 series.
func BenchmarkOverview(b *testing.B) {
	d, e := newTestDashboard(b)
	for i := range 10_000 {
		feed(e, fmt.Sprint(i), 1, stable.Law{Alpha: 2, Scale: 1})
	}
	h := d.Handler("")
	for b.Loop() {
		serve(h, "GET", "/api/v1/series?limit=50&sort=-attention")
	}
}

func TestRefusalsNameTheRightKey(t *testing.T) {
	for _, c := range []struct{ reason, message, key string }{
		{"not_a_number", `{"value":"` + strings.Repeat("AAEC/w+9", 8) + `"}`, "sample_format"},
		{"not_a_number", `{"value":"high"}`, "value"},
		{"malformed", "\x00\x01\xff\x7f", "sample_format"},
		{"bad_key", "{\"name\":\"K\xf6ln\",\"value\":1}", ""},
		{"missing_field", "{\"temp\xe9rature\":1}", "value"},
	} {
		if got := NewRefusal(config.Watch{}, c.reason, "", "s", []byte(c.message)).Key; got != c.key {
			t.Errorf("%q is blamed on %q, want %q", c.message, got, c.key)
		}
	}
}
