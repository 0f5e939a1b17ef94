package fault

import (
	"math"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/base/setting"
)

// cwru is the drive-end bearing of Case Western Reserve University's rig.
func cwru() Bearing { return Geometry(9, 7.94, 39.04, 0) }

func wantPublished(t *testing.T, name string, got Bearing) {
	t.Helper()
	for i, want := range (Bearing{3.5848, 5.4152, 4.7135, 0.39828}) { // as its data centre lists them
		if math.Abs(got[i]/want-1) > 1e-3 {
			t.Errorf("%s: %s is at order %g, not %g", name, Defects[i], got[i], want)
		}
	}
}

func TestEveryWayToGiveABearingHasThePublishedOrders(t *testing.T) {
	for name, keys := range map[string]map[string]any{
		"geometry":       {bearingKey: setting.FromText("9,7.94,39.04")},
		"a list":         {ordersKey: setting.FromText("3.585,5.415,2.357,0.3983")},
		"another order":  {ordersKey: setting.FromText("0.3983,2.357,5.415,3.585")},
		"a table of all": {ordersKey: map[string]any{"BPFO": 3.585, "inner_race": 5.415, "bsf": 2.357, "cage": 0.3983}},
	} {
		keys[rpmKey] = int64(1797)
		m, err := ReadMachine(keys)
		if err != nil {
			t.Fatal(name, err)
		}
		wantPublished(t, name, m.Bearing)
	}
}

func TestBadKeysSayWhatToChange(t *testing.T) {
	for want, keys := range map[string]map[string]any{
		"is no speed":      {rpmKey: -5.0},
		"without quotes":   {rpmKey: "1500"},
		"add rpm":          {bearingKey: setting.FromText("9,8,39")},
		"keep one":         {rpmKey: 1.0, bearingKey: 1.0, ordersKey: 1.0},
		"as in [9, 7.94":   {rpmKey: 1.0, bearingKey: "6205"},
		"the larger pitch": {rpmKey: 1.0, bearingKey: setting.FromText("9,39,8")},
		"counts the":       {rpmKey: 1.0, bearingKey: setting.FromText("7.94,9,39")},
		"from 0 to 90":     {rpmKey: 1.0, bearingKey: setting.FromText("9,8,39,120")},
		"BPFO, BPFI":       {rpmKey: 1.0, ordersKey: map[string]any{"bpfx": 3.0}},
		"group2_rigid":     {ClassKey.Name: "pump"},
	} {
		if _, err := ReadMachine(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v", keys, err)
		}
	}
}

func TestMatchAllowsForSlipAndSidebands(t *testing.T) {
	for _, c := range []struct {
		lines []float64 // the knock first
		want  string
		order float64
	}{
		{[]float64{3.53}, OuterRace, 3.53},
		{[]float64{5.48, 4.48}, InnerRace, 5.48},
		{[]float64{4.41, 5.41}, InnerRace, 5.41},
		{[]float64{1, 2, 5.41}, InnerRace, 5.41},
		{[]float64{7.17, 3.585}, OuterRace, 3.585},
		{[]float64{4.7, 4.3, 5.1}, Ball, 4.7},
		{[]float64{2.35}, Ball, 2.35},
		{[]float64{0.4}, Cage, 0.4},
		{[]float64{4.2}, "", 0},
		{[]float64{4.41}, "", 0},
		{[]float64{6.1, 3.585}, "", 0},
	} {
		if got, order := cwru().Match(c.lines[0], c.lines, 0.01); got != c.want || order != c.order {
			t.Errorf("%v is %q at %g", c.lines, got, order)
		}
	}
	if got, _ := (Bearing{3.05, 4.95}).Match(3, []float64{3}, 0.01); got != "" {
		t.Errorf("the shaft's third order is %q", got)
	}
}

func TestPatternsOfOrders(t *testing.T) {
	for orders, want := range map[Orders]string{
		{50, 1, 0.4, 0}: Imbalance, {5, 15, 5, 1}: Misalignment, {6, 6, 6, 5}: Looseness, {5, 1, 12, 0}: "", {}: "",
	} {
		if got := orders.Pattern(); got != want {
			t.Errorf("%+v resembles %q", orders, got)
		}
	}
}

func TestZonesOfAClass(t *testing.T) {
	class, set, err := ReadClass(map[string]any{ClassKey.Name: "Group 2, rigid"})
	zones := ""
	for _, velocity := range []float64{1.4, 1.5, 2.9, 4.6} {
		zones += ZoneName(class.Zone(velocity))
	}
	if !set || err != nil || zones != "ABCD" {
		t.Errorf("%s, %v", zones, err)
	}
}
