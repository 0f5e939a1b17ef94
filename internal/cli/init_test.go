package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestInitFitsAFile(t *testing.T) {
	for name, want := range map[string][]string{
		"exports/yahoo_daily_nvda.csv":                            {`preset = "returns"`, `value = "Adj Close"`, `time = "time"`},
		"exports/cryptodatadownload_adausdt_daily.csv":            {`preset = "returns"`, `value = "Close"`, `key = "Symbol"`},
		"exports/binance_spot_klines_noheader_adabtc.csv":         {`preset = "returns"`, `value = "5"`},
		"exports/sensor_logger.csv":                               {`preset = "vibration"`, `value = ["x", "y", "z"]`},
		"exports/physics_toolbox.csv":                             {`preset = "vibration"`, `value = ["gFx", "gFy", "gFz"]`},
		"changepoints/nab_machine_temperature_system_failure.csv": {`models = ["ou"]`},
		"vibration/fan_low.csv":                                   {`preset = "vibration"`, "--rate gives"},
		"changepoints/nab_ec2_request_latency_system_failure.csv": {`models = ["stable"]`, `value = "value"`},
	} {
		path, config := testenv.Data(t, name), filepath.Join(t.TempDir(), "c.toml")
		mentions(t, succeed(t, "", "init --config", config, path).stderr, "ouwatch run --config", "ouwatch publish")
		text, _ := os.ReadFile(config)
		mentions(t, string(text), want...)
		succeed(t, "", "replay --hop 100000 --config", config, path)
	}
}

func TestReplayReadsTheSampleByInitsConfig(t *testing.T) {
	prices := simulatedPrices(t, 200)
	trades := lines("", prices, func(i int, x float64) string {
		return fmt.Sprintf("%d,%v,%d.5,%d000", 5_000_000+i, x, i*i%7, epoch+60*i)
	})
	for _, c := range []struct{ sample, flags, want string }{
		{trades, "", `value = "2"`},
		{"x,y,z\n" + strings.Repeat("1,2,3\n3,1,2\n", 50), " --rate 800", `preset = "vibration"`},
		{`{"d":{"timestamp":[1700000000,1700000060,1700000120],"q":{"close":[1.5,2,3]}}}`, "", `value = "d.q.close"`},
		{"sensor_id,time,a,b\n7,0,1.5,2\n8,1,2.5,3\n7,2,3.5,1\n", "", `key = "sensor_id"`},
	} {
		config := succeed(t, c.sample, "init - --config -"+c.flags).stdout
		mentions(t, config, c.want)
		succeed(t, c.sample, "replay - --config", scratchFile(t, "c.toml", config))
	}
}

func TestManyPathsBecomeAPattern(t *testing.T) {
	for paths, want := range map[string]string{"d/acc_1.csv d/acc_11.csv d/acc_2.csv": "d/acc_*.csv", "d/r1/a.csv d/r2/a.csv": "d/r*", "a b": "*"} {
		if got := patternOf(strings.Fields(paths)); got != want {
			t.Errorf("%s: got %s, want %s", paths, got, want)
		}
	}
}

func TestInitKeepsNamesAsText(t *testing.T) {
	const sample = "\"a\nb = ${HOME}\",\"c\n[[notify]]\"\n1.5,2.5\n2.5,1.5\n"
	config := scratchFile(t, "c.toml", succeed(t, sample, "init - --config - --column 1").stdout)
	succeed(t, sample, "replay - --config", config)
}

func TestInitOverwritesNothing(t *testing.T) {
	config := scratchFile(t, "c.toml", "mine")
	out := invoke(t, "1\n2\n", "init - --config", config)
	if text, _ := os.ReadFile(config); out.status != 2 || string(text) != "mine" {
		t.Errorf("status %d, and the file has %q", out.status, text)
	}
}

func TestInitListensToASubject(t *testing.T) {
	s, conn, _ := publishTarget(t, server.Options{})
	listen := "init --config - --subject in.> --url " + strings.Replace(s.ClientURL(), "//", "//me:secret@", 1)
	for _, c := range []struct {
		messages []string
		flags    string
		want     []string
	}{
		{[]string{`{"sym":"A","ts":1700000000000,"bid":1.5,"size":3}`}, "", []string{`value = "bid"`, `time = "ts"`, `key = "sym"`, `url = "${NATS_URL}"`}},
		{[]string{`{"t":1700000000,"rate":3200,"a":{"x":[1,2],"y":[1,2],"z":[1,2]}}`}, "", []string{`preset = "vibration"`, `value = ["a.x", "a.y", "a.z"]`}},
		{[]string{"room,id=a,site=1 temp=20.5", "room,id=b,site=1 temp=21"}, "", []string{`value = "temp"`, `key = "id"`}},
		{[]string{"1.5", "-2"}, "", []string{`value = "value"`}},
		{[]string{"\x01\x00\x02\x00"}, " --sample-format int16le --rate 800", []string{`preset = "vibration"`, `sample_format = "int16le"`, "rate = 800"}},
		{[]string{"\x01\x00\x02\x00"}, "", []string{"give --sample-format"}},
	} {
		done := make(chan outcome)
		go func() { done <- invoke(t, "", listen+" --listen 1m"+c.flags) }()
		for listening := true; listening; {
			select {
			case out := <-done:
				if mentions(t, out.stdout+out.stderr, c.want...); strings.Contains(out.stdout+out.stderr, "secret") {
					t.Errorf("the password shows in %+v", out)
				}
				listening = false
			case <-time.After(time.Millisecond):
				for i := range 500 {
					_ = conn.Publish("in.a", []byte(c.messages[i%len(c.messages)]))
				}
			}
		}
		_ = conn.Flush()
	}
	mentions(t, invoke(t, "", listen+" --listen 10ms").stderr, "no message came")
}
