package starter

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/stream/file"
)

// lines returns 200 lines, each with a time in milliseconds and a value.
func lines(format string, step time.Duration, value func(i float64) float64) (out []string) {
	for i := range int64(200) {
		out = append(out, fmt.Sprintf(format, 1_700_000_000_000+i*step.Milliseconds(), value(float64(i))))
	}
	return out
}

func slow(i float64) float64 { return 100 + math.Sin(i/50) }
func fast(i float64) float64 { return math.Sin(2 * i) }

func fromText(header string, rows []string) (*Watch, error) {
	text := header + strings.Join(rows, "\n")
	return FromFile(func(o file.Options) (*file.Reader, error) { return file.NewReader(strings.NewReader(text), o) }, file.Options{})
}

func fromMessages(texts ...string) (*Watch, error) {
	var messages [][]byte
	for _, text := range texts {
		messages = append(messages, []byte(text))
	}
	return FromMessages(messages, time.Second, file.Options{})
}

// written returns the main keys of the watch in w's config, or else the error.
func written(w *Watch, err error) string {
	if err != nil {
		return err.Error()
	}
	w.Subject = w.UsualSubject()
	var parsed struct{ Watch []map[string]any }
	if _, err := toml.Decode(w.Config(), &parsed); err != nil {
		return err.Error()
	}
	var keys []string
	for _, key := range []string{"preset", "models", "value", "time", "key", "id"} {
		if value, ok := parsed.Watch[0][key]; ok {
			keys = append(keys, fmt.Sprint(key, "=", value))
		}
	}
	return strings.Join(keys, " ")
}

func TestTheWatchSuitsTheSample(t *testing.T) {
	for want, got := range map[string]string{
		"preset=returns value=Close time=time":        written(fromText("time,Volume,Close\n", lines("%d,7,%g", time.Minute, slow))),
		"preset=vibration value=[ax ay az] time=time": written(fromText("time,ax,ay,az\n", lines("%d,%g,%[2]g,%[2]g", time.Millisecond, fast))),
		"models=[ou] value=level time=time":           written(fromText("time,level\n", lines("%d,%g", time.Minute, slow))),
		"models=[stable] value=error time=time":       written(fromText("time,error\n", lines("%d,%g", time.Minute, fast))),
		"models=[ou] value=$${HOME} time=time":        written(fromText("time,${HOME}\n", lines("%d,%g", time.Minute, slow))),
		"preset=returns value=p time=T key=s id=t":    written(fromMessages(lines(`{"T":%d,"s":"BTCUSDT","t":5,"p":"%g"}`, time.Second, slow)...)),
		"models=[stable] value=heat key=pump":         written(fromMessages("m,site=a,pump=1 heat=1", "m,site=a,pump=2 heat=2")),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestMessagesThatCannotBeStudiedSayWhy(t *testing.T) {
	for message, want := range map[string]string{"\x00\x01\xff": "--sample-format", "[1,2]": "arrays with no names", "hello": "no value can be read"} {
		if got := written(fromMessages(message)); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", message, got)
		}
	}
}

func TestSuggest(t *testing.T) {
	if got := Suggest([]byte(`{"data":{"price":1.5}}`)); !strings.Contains(got, `value = "data.price"`) {
		t.Errorf("got %q", got)
	}
}

func TestASilenceIsStaleOnlyPastTheSamplesPauses(t *testing.T) {
	for step, want := range map[time.Duration]string{time.Second: `"5m"`, 20 * time.Minute: `"40m"`, 30 * 24 * time.Hour: `"1440h"`} {
		w, err := fromText("time,close\n", lines("%d,%g", step, slow))
		if err != nil {
			t.Fatal(err)
		}
		w.Subject = "ticks.>"
		if _, err := config.Parse([]byte(w.Config())); err != nil || !strings.Contains(w.Config(), "after = "+want) {
			t.Errorf("a step of %v gives %v, and:\n%s", step, err, w.Config())
		}
	}
}
