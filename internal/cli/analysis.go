package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
)

// analysis is what fit and replay share: their flags, and the way from a file
// to samples.
type analysis struct {
	input  inputFlags
	series string
	preset string
	quote  []string
	// barIsPresets says that a bar, if there is one, was not asked for by the user.
	barIsPresets bool
	json         bool
	page         reportFlag
	once         bool                         // the whole file gets one fit
	tables       []config.SeriesTable         // the watch's
	edits        []func(*engine.Config) error // what the flags ask of the config

	drops  map[engine.Reason]*dropped
	levels levels
	seen   map[string]bool // the series' names, if any series is derived
}

type dropped struct {
	count int64
	first engine.Sample
}

// option adds a flag that, if it is given, sets a field of the engine's config.
func option[T any](a *analysis, cmd *cobra.Command, define func(string, T, string) *T,
	name string, fallback T, usage string, set func(*engine.Config, T) error,
) {
	value := define(name, fallback, usage)
	a.edits = append(a.edits, func(c *engine.Config) error {
		if !cmd.Flags().Changed(name) {
			return nil
		}
		if err := set(c, *value); err != nil {
			return fmt.Errorf("--%s: %w", name, err)
		}
		return nil
	})
}

func (a *analysis) register(cmd *cobra.Command) {
	a.input.register(cmd)
	a.page.register(cmd)
	a.registerPreset(cmd)
	a.registerSettings(cmd)
	f := cmd.Flags()
	f.StringVar(&a.series, "series", "", "`name` of the series in the output (default: the file's)")
	f.StringVar(&a.input.options.KeyColumn, "key-column", "", "the `column` that names each row's series, in a file of several")
	f.StringSliceVar(&a.quote, "quote", nil, "the `columns` of a bid and an ask, whose midpoint is the series")
	cmd.MarkFlagsMutuallyExclusive("quote", "column")
	f.BoolVar(&a.json, "json", false, "write one JSON message per line")
	option(a, cmd, f.Uint64, "seed", 0, "seed of the fits and tests that draw random numbers (default 0, as in a watch)",
		func(c *engine.Config, seed uint64) error { c.Inference.Seed = seed; return nil })
}

func require(ok bool, fix string) error {
	if ok {
		return nil
	}
	return errors.New(fix)
}

func someFiles(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("%s takes one FILE or more, a folder, or - for standard input", cmd.Name())
	}
	return nil
}

// configure returns a valid config: the given one, with the flags on top.
func (a *analysis) configure(cfg engine.Config) (engine.Config, error) {
	if a.input.options.Snapshot.Samples > 0 && cfg.MaxGap == 0 {
		cfg.AutoGap = true // no lag or spectrum is to span two snapshots
	}
	for _, edit := range a.edits {
		if err := edit(&cfg); err != nil {
			return cfg, usageError{err}
		}
	}
	if a.once && cfg.Models != nil && len(cfg.Models) == 0 {
		return cfg, usagef("--model: name at least one model")
	}
	if cfg.Rate = a.input.options.Rate; len(cfg.Derived()) > 0 {
		a.seen = map[string]bool{}
	}
	validate := cfg.Validate
	if a.once {
		validate = cfg.ValidateFit
	}
	if err := validate(); err != nil {
		return cfg, usageError{err}
	}
	return cfg, nil
}

// open opens the file, and checks that it has times if the config needs them.
// A file without times does without a preset's bars.
func (a *analysis) open(cmd *cobra.Command, path string, cfg *engine.Config) (*input, error) {
	if err := a.page.begin(cmd.Flags().Args(), *cfg); err != nil {
		return nil, err
	}
	a.input.options.Companion = cfg.Companion()
	if a.quote != nil {
		a.input.options.Columns, a.input.options.Quote = a.quote, true
	}
	a.input.options.FilesApart = cfg.Hop.Auto && !a.once
	r, err := a.input.open(cmd, path)
	if err != nil {
		return nil, err
	}
	cfg.Unit = cmp.Or(cfg.Unit, r.Unit())
	for i := range cfg.Series {
		cfg.Series[i].Config.Unit = cmp.Or(cfg.Series[i].Config.Unit, r.Unit())
	}
	if !r.HasTime() && cfg.DT == 0 && slices.Contains(cfg.Models, "spectrum") {
		fmt.Fprintln(r.stderr, "hint: the file has no times, so frequencies are in cycles per sample: give --rate for hertz")
	}
	if !r.HasTime() && a.barIsPresets && cfg.BarOffset == nil {
		cfg.Bar = 0
		for i, table := range a.tables {
			if !table.Watch.Sets("bar") {
				cfg.Series[i].Config.Bar = 0
			}
		}
	}
	if !r.HasTime() && max(cfg.Bar, cfg.MaxGap, cfg.Window.Duration, cfg.Hop.Duration) > 0 {
		r.Close()
		return nil, usagef("a bar, a max_gap, or a window or hop in time needs times, and the file has none: " +
			"name their column with --time-column, or count in samples")
	}
	return r, nil
}

// each hands over the file's good readings as samples.
func (a *analysis) each(cmd *cobra.Command, r *input, take func(engine.Sample) error) error {
	samples := sampler{base: cmp.Or(a.series, r.name)}
	return r.each(cmd.Context(), func(reading *stream.Reading) error {
		if reading.Drop != "" {
			return nil // the input reports it
		}
		s := samples.sample(reading)
		a.levels.add(s)
		if a.seen != nil && !a.seen[s.Series] {
			a.seen[strings.Clone(s.Series)] = true
		}
		return take(s)
	})
}

// drop is the engine's Sink.Drop.
func (a *analysis) drop(s engine.Sample, reason engine.Reason) {
	if a.drops == nil {
		a.drops = map[engine.Reason]*dropped{}
	}
	if a.drops[reason] == nil {
		s.Series = strings.Clone(s.Series)
		a.drops[reason] = &dropped{first: s}
	}
	a.drops[reason].count++
}

// report says what the engine dropped, and gives the hint for prices.
func (a *analysis) report(w io.Writer, r *input, cfg engine.Config) {
	advice := map[engine.Reason]string{
		engine.NotPositive:   "log and log_return need values above 0, and --transform diff does not",
		engine.Repeated:      "these rows had come before",
		engine.Filler:        "a price that stands still for so long has been carried forward",
		engine.AboveNyquist:  "the band reaches above half the sample rate, where the file holds nothing: lower it",
		engine.NoTime:        "a band needs times: give --rate",
		engine.Late:          "sort the file by time, or raise --grace",
		engine.Future:        "its time is far ahead of the rows that follow",
		engine.TooManySeries: "raise max_series in a --config",
		engine.NameTooLong:   "raise max_name_length in a --config",
	}
	for _, reason := range engine.Reasons() {
		d := a.drops[reason]
		if d == nil {
			continue
		}
		fmt.Fprintf(w, "dropped %s as %s, first the value %g", output.Grouped(d.count), reason, d.first.Value)
		if d.first.Timed {
			fmt.Fprintf(w, " at %s", output.FormatTime(time.Unix(0, d.first.Time)))
		}
		fmt.Fprintln(w, strings.TrimSuffix(": "+advice[reason], ": "))
	}
	a.warnOfMissingLegs(w, cfg.Derived())
	wantsLevels := len(cfg.Pairs) > 0 || slices.ContainsFunc(registry.All(), func(s *model.Spec) bool { return s.Path && slices.Contains(cfg.Models, s.Name) })
	if cfg.WithDefaults().Transform == rolling.None && !wantsLevels && a.levels.looksLikePrices(r.Columns()) {
		fmt.Fprintln(w, "hint: these values look like prices; to fit their returns, add --transform log_return")
	}
}

// levels notes whether the first series of a file wanders as a price does.
type levels struct {
	series        string
	n, last, mean float64
	spread, steps float64 // sums of squares: about the mean, and of the changes
	notPositive   float64
}

func (l *levels) add(s engine.Sample) {
	if l.n == 0 {
		l.series, l.last = strings.Clone(s.Series), s.Value
	} else if s.Series != l.series {
		return
	}
	if s.Value <= 0 {
		l.notPositive++
	}
	l.n++
	offset, step := s.Value-l.mean, s.Value-l.last
	l.mean += offset / l.n
	l.spread += offset * (s.Value - l.mean)
	l.steps += step * step
	l.last = s.Value
}

// looksLikePrices wants positive values that are named like prices or move like
// a random walk: steps/spread is near 2 for noise, and near 6/n for a walk.
func (l *levels) looksLikePrices(columns []string) bool {
	named := regexp.MustCompile(`(?i)(^|[^a-z])(price|close|open|bid|ask|mid)([^a-z]|$)`)
	wanders := l.steps < l.spread*min(max(0.02, 20/l.n), 0.3)
	return l.notPositive <= l.n/100 && (wanders || slices.ContainsFunc(columns, named.MatchString))
}
