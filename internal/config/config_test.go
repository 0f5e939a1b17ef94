package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

const minimal = "[[watch]]\nname = 'w'\nsubject = 'ticks.>'\n"

func parsed(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func projectFile(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join(testenv.Root(), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestRejections(t *testing.T) {
	t.Setenv("EMPTY", "")
	const other = "[[watch]]\nname = 'v'\n"
	for _, c := range [][2]string{
		{"", "nothing to watch"},
		{"[watch]\nname = 'w'", "two pairs of brackets"},
		{"[[watch]]\nsubject = 'a'", "watch 1: name is missing"},
		{"[[watch]]\nname = 'a.b'", `name = "a.b" becomes part of subjects`},
		{"[[watch]]\nname = 'w'", `watch "w": subject is missing`},
		{minimal + minimal, `watch 2: name = "w" is taken`},
		{minimal + "windw = 5", `watch "w": unknown key "windw": did you mean "window"?`},
		{minimal + "Window = 5", `did you mean "window"?`},
		{minimal + "colour = 5", "the keys here are alert, bar,"},
		{minimal + "[nats]\nlisen = ''", `unknown key "nats.lisen": did you mean "listen"?`},
		{minimal + "[[nats]]", "head it [nats]"},
		{minimal + "[[watch.alert]]\nrule = 'stale'\nafte = '1m'", `watch "w": alert 1: unknown key "afte"`},
		{minimal + "[[watch.alert]]\nrule = 'stale'\nafter = 60", "after = 60: it must be a duration with its unit"},
		{minimal + "[[watch.alert]]\nrule = 'threshold'\nparam = 'stable.alfa'\nbelow = 1", "stable.alfa"},
		{minimal + "[[watch.alert]]\nrule = 'stale'\nafter = '14d'", `after = "336h" would never fire, as limits.idle_expiry`},
		{minimal + "bar = 1m", `line 4: `},
		{minimal + "bar = “1m”", "straight quotes"},
		{minimal + "bar = '-1m'", `bar = "-1m": it must be a duration`},
		{minimal + "window = 0", "window = 0: it must be a positive number of samples"},
		{minimal + "window = 2.5", "window = 2.5"},
		{minimal + "window = 1e12", "exceeds max_window"},
		{minimal + "hop = 'often'", `hop = "often"`},
		{minimal + "min_samples = 0", "positive whole number"},
		{minimal + "min_samples = 3000", "min_samples = 3000 exceeds"},
		{minimal + "durable = 'yes'", "true or false"},
		{minimal + "value = []", "it must name a field"},
		{minimal + "value = ['x', 1]", `value = ["x", 1]`},
		{minimal + "rate = '50'", "without quotes"},
		{minimal + "dt = nan", "positive number"},
		{minimal + "lags = [1.5]", "whole number"},
		{minimal + "lags = 10", "list of numbers"},
		{minimal + "models = ['levy']", `unknown model "levy"`},
		{minimal + "transform = ['log', 'sqrt']", "choose from none, log, diff(LAG), log_return"},
		{minimal + "timezone = 'Mars/Base'", "Mars/Base"},
		{minimal + "stream = 'S'", "add durable = true"},
		{minimal + "durable = true\nstream = 'a.b'", "not the name of a stream"},
		{minimal + "retention = '0s'", "too short"},
		{minimal + "retention_bytes = 'lots'", `such as "64MiB"`},
		{other + "subject = 'a..b'", "empty token"},
		{other + "subject = 'ouwatch.>'", "own output"},
		{other + "subject = '>'\ndurable = true", "start a durable watch's subject with a word"},
		{other + "subject = 't.*.a'\ndurable = true\n[[watch]]\nname = 'u'\nsubject = 't.a.*'\ndurable = true", "partly overlap"},
		{"http.listen = '8750'\n" + minimal, "write host:port"},
		{"http.listen = ':8750'\n" + minimal, "http.insecure = true"},
		{"http.public_url = 'example.org/ouwatch'\n" + minimal, "http.public_url is not a plain web address"},
		{"http.public_url = 'https://example.org/#x'\n" + minimal, "http.public_url is not a plain web address"},
		{"nats.listen = '0.0.0.0:4222'\n" + minimal, "nats.insecure = true"},
		{"nats.mqtt_listen = '[::]:1883'\n" + minimal, "nats.mqtt_listen"},
		{"nats.user = 'u'\n" + minimal, "go together"},
		{"nats = {user = 'u', password = 's3cret', token = 's3cret'}\n" + minimal, "keep one"},
		{"nats.password = s3cret\n" + minimal, "line 1"},
		{"nats.password = ['s3cret']\n" + minimal, "nats.password: it must be text"},
		{"nats.token = '${EMPTY}'\n" + minimal, "EMPTY is not set, or is empty"},
		{"nats.url = 'http://u:s3cret@host'\n" + minimal, "nats.url is not a NATS address"},
		{"nats = {url = 'host', nkey = 's3cret'}\n" + minimal, "nats.nkey must be the path of a readable file"},
		{"nats = {url = 'host', mqtt_listen = ':1'}\n" + minimal, "for the embedded server"},
		{"nats.credentials = 'f'\n" + minimal, "set nats.url"},
		{"http.tls_cert = 'f'\n" + minimal, "go together"},
		{"http = {tls_cert = 'config.go', tls_key = 'config.go'}\n" + minimal, "in PEM"},
		{`state.dir = "C:\Users\me"` + "\n" + minimal, "single quotes"},
		{`state.dir = "C:\temp\new"` + "\n" + minimal, "single quotes"},
		{"state.replicas = 3\n" + minimal, "needs a NATS cluster"},
		{"state.checkpoint_interval = '0s'\n" + minimal, "too short"},
		{"cluster.partitions = 0\n" + minimal, "cluster.partitions = 0"},
		{"cluster.partitions = 5000\n" + minimal, "too many"},
		{"log.level = 'loud'\n" + minimal, "choose from debug"},
		{"log.format = 'xml'\n" + minimal, "choose from text"},
		{"limits.max_payload = '1GiB'\n" + minimal, "more than NATS carries"},
		{"limits.max_name_length = 5000\n" + minimal, "would not fit"},
		{"limits.max_metric_series = -1\n" + minimal, "use 0"},
		{minimal + "[[notify]]\nkind = 'webhook'\nurl = 's3cret'", "notify 1: url"},
		{minimal + "[[notify]]\nkind = 'slack'\nurl = 'https://example.com'\nwatches = ['x']", `watches lists "x"`},
	} {
		_, err := Parse([]byte(c[0]))
		if err == nil || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q gave %v, want an error with %q", c[0], err, c[1])
		}
	}
}

func TestValues(t *testing.T) {
	t.Setenv("WORD", `a"\${B}`)
	c := parsed(t, `cluster = {}
http = {listen = ":0", token = "${WORD}-$${WORD}-$1"}
nats = {listen = "0.0.0.0:0", insecure = true}
limits = {max_payload = "2 MiB", max_pending_bytes = "1.5kB", max_series = 1e6}
`+minimal+`window = "1d12h"
hop = "50"
value = ["x"]
time = "t"
rate = "hz"
tick = 0
models = "ou"
alert = [{rule = "threshold", param = "ou.phi", above = 1, for = 2}]`)
	w := c.Watches[0]
	e, p := w.Engine(), w.Payload()
	got := []any{c.Cluster.Partitions, c.HTTP.Token, p.MaxBytes, c.Limits.MaxPendingBytes, e.MaxSeries,
		e.Window.Duration, e.Hop.Samples, p.Values, p.RateField, *e.Tick, e.Models, *e.Alerts[0].Above, Extent(e.Window).String()}
	want := []any{Count(16), `a"\${B}-${WORD}-$1`, 2 << 20, Bytes(1500), 1_000_000,
		36 * time.Hour, 50, []string{"x"}, "hz", 0.0, []string{"ou"}, 1.0, "36h"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"[[watch]]\nname = 'w'\nsubject = 'accel/#'":                          "matches only itself",
		"[[watch]]\nname = 'w'\nsubject = 'ticks.A*'":                         "matches only itself",
		minimal + "window = 5":                                                "too few",
		"nats.url = 'host'\n[cluster]\n" + minimal:                            "not durable",
		"nats.url = 'h'\n[cluster]\n" + minimal + "durable = true\nkey = 's'": "keep to one subject",
	} {
		if got := parsed(t, text).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%q warns %q, want %q", text, got, want)
		}
	}
}

func TestSampleSavedOnWindows(t *testing.T) {
	text := strings.Replace(projectFile(t, "config.toml"), `"ouwatch-data"`, `'C:\Données\ouwatch'`, 1)
	want := parsed(t, text)
	if len(want.Warnings) > 0 {
		t.Error(want.Warnings)
	}
	text = strings.ReplaceAll(text, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	ansi, _ := charmap.Windows1252.NewEncoder().String(text)
	for name, saved := range map[string]string{"CRLF": text, "BOM": "\ufeff" + text, "UTF-16": utf16, "ANSI": ansi} {
		got := parsed(t, saved)
		if got.Warnings = nil; !reflect.DeepEqual(got, want) {
			t.Errorf("%s reads as %+v", name, got)
		}
	}
}

func TestWatchesLoadWithoutSecrets(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config.toml")
	if err := os.WriteFile(path, []byte(minimal+"[[notify]]\nurl = '${NO_SUCH_VARIABLE}'"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadWatches(path); err != nil {
		t.Error(err)
	}
	if _, err := Load(path); err == nil {
		t.Error("Load does not miss the variable")
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	manual := projectFile(t, "docs/config.md")
	var walk func(reflect.Type)
	walk = func(typ reflect.Type) {
		for typ.Kind() == reflect.Pointer || typ.Kind() == reflect.Slice {
			typ = typ.Elem()
		}
		if typ.Kind() != reflect.Struct {
			return
		}
		for _, field := range reflect.VisibleFields(typ) {
			if key := field.Tag.Get("toml"); key != "" {
				if walk(field.Type); !strings.Contains(manual, "`"+key+"`") && !strings.Contains(manual, key+"]") {
					t.Errorf("docs/config.md lacks %s", key)
				}
			}
		}
	}
	walk(reflect.TypeFor[Config]())
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(minimal + "window = '1d2h'\nlags = [1]\nvalue = ['x']\nretention_bytes = '1GB'\n[[watch.alert]]\nrule = 'stale'\nafter = '1m'\n[cluster]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var c Config
		if decode(string(data), &c, nil) != nil { // not Parse, which would open the files that data names
			return
		}
		if c.checkWatches() == nil && len(c.WidestFirst()) == 0 {
			t.Error("a config with no watch passes")
		}
	})
}
