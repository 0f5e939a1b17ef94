package config

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/internal/transform"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file is the one place where a key of a watch meets its flag and the engine's
// config. Models and derived series add theirs through their registries.

// Setting is a key that steers the engine, and the flag that does the same.
type Setting struct {
	Key string
	// Flag is empty if there is none. Default is shown in its help, and gives its type:
	// a string, a bool, an int, a float64, a slice of one of those, or [Repeated].
	Flag, Usage string
	Default     any
	Choices     []string // for a shell's completion
	// Rolling says that it does not apply to a fit of a whole file.
	Rolling bool

	wholeWatch bool // it cannot differ between series
	fromFlag   func(texts []string) (any, error)
	apply      func(c *engine.Config, value any) error
}

// Repeated is the type of a flag that takes a text, and may be given several times.
type Repeated []string

// bind returns the setting of a key whose value is read as a T.
func bind[T any](key string, set func(*engine.Config, T)) Setting {
	return Setting{Key: key, apply: func(c *engine.Config, value any) error {
		var typed T
		err := decodeValue(value, &typed)
		set(c, typed)
		return err
	}}
}

// flag gives a setting the flag that is spelt as its key is, with dashes.
func (s Setting) flag(fallback any, usage string) Setting {
	s.Flag, s.Default, s.Usage = strings.ReplaceAll(s.Key, "_", "-"), fallback, usage
	return s
}

// Settings returns every setting.
func Settings() []Setting {
	return slices.Concat(intakeSettings(), modelSettings(), pairSettings(), rollingSettings(), declaredSettings())
}

func intakeSettings() []Setting {
	transforms := bind("transform", func(c *engine.Config, steps []string) { c.Transform = rolling.Transform(strings.Join(steps, ",")) }).
		flag(transform.None, "`steps` to apply in turn, such as log_return or 'log,diff(52)': "+strings.Join(transform.Usages(), ", "))
	transforms.Choices = transform.Names()
	return []Setting{
		transforms,
		bind("ignore", func(c *engine.Config, values List[float64]) { c.Ignore = values }).
			flag([]float64{}, "drop these `values`, which mean \"no reading\", such as --ignore=-127"),
		bind("grace", func(c *engine.Config, d time.Duration) { c.Grace = d }).
			flag("", "put in order the samples that are up to this `duration` late"),
		bind("bar", func(c *engine.Config, d time.Duration) { c.Bar = d }).
			flag("", "keep the last value of each interval of this `duration`, such as 1m"),
		bind("bar_offset", func(c *engine.Config, d time.Duration) { c.BarOffset = &d }).
			flag("", "start bars this `duration` after midnight in --timezone, such as 17h"),
		bind("max_gap", func(c *engine.Config, gap Gap) { c.MaxGap, c.AutoGap = gap.Duration, gap.Auto }).
			flag("", "no return or lag spans a gap longer than this `duration`, or auto"),
		bind("calendar", func(c *engine.Config, text FileText) { c.Calendar = string(text) }).
			flag("", "a CSV `file` of trading hours, splits and dividends"),
		bind("unit", func(c *engine.Config, unit string) { c.Unit = unit }).
			flag("", "the values' `unit`; g or m/s2 gives level its velocity"),
	}
}

func modelSettings() []Setting {
	var names, methods []string
	for _, spec := range registry.All() {
		names, methods = append(names, spec.Name), slices.Concat(methods, spec.Methods, spec.OneOff)
	}
	slices.Sort(methods)
	models := bind("models", func(c *engine.Config, names []string) { c.Models = names }).
		flag([]string{registry.Default}, "`models` to fit: "+strings.Join(names, ", "))
	models.Flag, models.Choices = "model", names
	return []Setting{
		models,
		bind("method", func(c *engine.Config, method string) { c.Method = method }).
			flag("", "way to fit, for the models that have it: "+strings.Join(slices.Compact(methods), ", ")+" (default: each model's own)"),
		bind("horizon", func(c *engine.Config, e Extent) { c.Horizon = rolling.Extent(e) }).
			flag("", "also forecast this `length` ahead: a duration such as 1h, or a number of samples"),
		bind("dt", func(c *engine.Config, dt Positive) { c.DT = float64(dt) }).
			flag(0.0, "time between samples, in the unit that rates are to be per (default: the file's times)"),
		bind("tick", func(c *engine.Config, tick float64) { c.Tick = &tick }).
			flag(0.0, "step to which the raw values are rounded, or 0 for none (default: detected)"),
		bind("measures", func(c *engine.Config, names []string) { c.Dependence.Measures = names }).
			flag([]string{}, "any of floc, codifference, covariation, flom (default: the first two)"),
		bind("lags", func(c *engine.Config, lags List[int]) { c.Dependence.Lags = lags }).
			flag([]int{}, "lags of the measures of dependence (default 1 to 10)"),
		bind("floc_a", func(c *engine.Config, x Positive) { c.Dependence.A = float64(x) }).
			flag(1.0, "FLOC's `exponent` on the later sample, in the measure of dependence"),
		bind("floc_b", func(c *engine.Config, x Positive) { c.Dependence.B = float64(x) }).
			flag(0.5, "FLOC's `exponent` on the earlier sample, in the measure and in --method floc"),
		bind("orders", func(c *engine.Config, orders List[float64]) { c.Dependence.Orders = orders }),
	}
}

func pairSettings() []Setting {
	pairs := bind("pairs", func(c *engine.Config, pairs Pairs) { c.Pairs = pairs }).
		flag(Repeated{}, "add the spread of the series `A,B`, as the series A~B; may be repeated")
	pairs.Flag, pairs.fromFlag, pairs.wholeWatch = "pair", pairsFromFlag, true
	hedge := bind("hedge", func(c *engine.Config, h Hedge) { c.Hedge, c.AutoHedge = h.Ratio, h.Auto }).
		flag("1", "the `ratio` in ln A − ratio · ln B, or auto")
	hedge.fromFlag = lastFromText
	return []Setting{
		pairs,
		hedge,
		bind("pair_scale", func(c *engine.Config, scale string) { c.PairScale = scale }).
			flag("log", "the `scale` on which legs are compared: log, or linear for A − ratio · B"),
	}
}

func rollingSettings() []Setting {
	all := []Setting{
		bind("window", func(c *engine.Config, e Extent) { c.Window = rolling.Extent(e) }).
			flag("2000", "`length` that an estimate covers: samples, or a duration such as 2h"),
		bind("hop", func(c *engine.Config, e Extent) { c.Hop = rolling.Extent(e) }).
			flag("100", "`length` between estimates: samples, or a duration"),
		bind("stagger", func(c *engine.Config, on bool) { c.Stagger = on }).
			flag(false, "shift each series' hops by a hash of its name, as a watch with stagger does"),
		bind("min_samples", func(c *engine.Config, n Count) { c.MinSamples = int(n) }).
			flag(0, "samples that an estimate needs (default 200, at most the window)"),
		bind("every", func(c *engine.Config, n Count) { c.Every = int(n) }).
			flag(0, "`hops` between refits (default: each model's own)"),
		bind("refit", func(c *engine.Config, n Count) { c.Refit = int(n) }).
			flag(0, "`samples` between refits of the models that do not forecast, and between measures of dependence"),
		bind("running_above", func(c *engine.Config, rms float64) { c.RunningAbove = rms }).
			flag(0.0, "the `RMS` below which a machine is stopped (default: found)"),
	}
	for i := range all {
		all[i].Rolling = true
	}
	return all
}

// declaredSettings are those of the models and the derived series, which check their values.
func declaredSettings() (all []Setting) {
	for _, key := range engine.Keys() {
		s := Setting{Key: key.Name, wholeWatch: key.WholeWatch, apply: func(c *engine.Config, value any) (err error) {
			if table, ok := value.(map[string]any); ok && key.Files {
				value, err = withFiles(table)
			}
			keys := map[string]any{} // copies of the config share the old map
			maps.Copy(keys, c.Keys)
			keys[key.Name], c.Keys = value, keys
			return err
		}}.flag(Repeated{}, key.Usage)
		if s.Flag, s.fromFlag = cmp.Or(key.Flag, s.Flag), key.FromFlag; s.fromFlag == nil {
			s.Default, s.fromFlag = "", lastFromText
		}
		all = append(all, s)
	}
	return all
}

func lastFromText(texts []string) (any, error) { return setting.FromText(texts[len(texts)-1]), nil }

// Set gives a config the value of the setting's flag, which has the type of Default.
func (s Setting) Set(c *engine.Config, flag any) (err error) {
	var value any
	switch flag := flag.(type) {
	case Repeated:
		value, err = s.fromFlag(flag)
	case string:
		if value = flag; s.fromFlag != nil {
			value, err = s.fromFlag([]string{flag})
		}
	default:
		value = asTOML(reflect.ValueOf(flag))
	}
	if err = cmp.Or(err, s.apply(c, value)); err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), ", without quotes", ""))
	}
	return nil
}

// asTOML turns any slice into a []any.
func asTOML(v reflect.Value) any {
	if v.Kind() != reflect.Slice {
		return v.Interface()
	}
	items := make([]any, v.Len())
	for i := range items {
		items[i] = v.Index(i).Interface()
	}
	return items
}
