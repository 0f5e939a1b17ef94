package config

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestKeysOverrideTheirPreset(t *testing.T) {
	c, err := Parse([]byte(minimal + `preset = "returns"
bar = "5m"
alert = [
	{rule = "stale", after = "1h"},
	{rule = "tail_shift", false_alarm_every = "300d", severity = "info"},
	{rule = "dependence_shift"},
]`))
	if err != nil {
		t.Fatal(err)
	}
	w := c.Watches[0]
	if e := w.Engine(); e.Bar != 5*time.Minute || e.Transform != "log_return" || !w.Sets("bar") || w.Sets("transform") {
		t.Errorf("%+v", e)
	}
	for _, want := range []string{
		`bar = "5m"`, `alert = {rule = "shock"}`, `alert = {rule = "dependence_shift"}`,
		`alert = {rule = "tail_shift", false_alarm_every = "300d", param = "risk.alpha", severity = "info"}`,
	} {
		if !slices.Contains(w.PresetInForce(), want) {
			t.Errorf("%s is not in\n%s", want, strings.Join(w.PresetInForce(), "\n"))
		}
	}
}

func TestEveryPresetIsValid(t *testing.T) {
	for _, name := range Presets() {
		if _, err := Parse([]byte(minimal + "preset = '" + name + "'")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := Parse([]byte(minimal + "preset = 'prices'")); err == nil || !strings.Contains(err.Error(), "choose from book, returns") {
		t.Error(err)
	}
}
