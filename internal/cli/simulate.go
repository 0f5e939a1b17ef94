package cli

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// The times that fit and replay can read back, in seconds: whole nanoseconds
// in an int64, with steps good to 0.1%.
const (
	minSimulatedStep = 1e-6
	maxSimulatedTime = 9e9
)

type simulateFlags struct {
	n      int64
	dt     float64
	seed   uint64
	json   bool
	theory float64
}

// regime is a stretch of a simulated series.
type regime struct {
	n    int64
	next func() float64
}

func newSimulateCommand() *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate MODEL [name=value...] [then MODEL [name=value...]]...",
		Short: "Write a simulated series as CSV",
		Long: "Write a simulated series as CSV of time,value. Times are seconds from 0, and rates\n" +
			"are per second, so fit gives back the settings in the same units.\n\n" +
			"\"then\" starts a new regime, to rehearse alerts. n=COUNT sets one regime's length.\n" + describeSimulators(),
		Example: "  ouwatch simulate stable alpha=1.5 scale=2 | ouwatch fit -\n" +
			"  ouwatch simulate stable alpha=1.8 n=5000 then stable alpha=1.4 | ouwatch replay -\n" +
			"  ouwatch simulate gou kernel=airy noise=stable alpha=1.5 --dt 0.1 --n 300",
		ValidArgs: simulatorNames(nil),
		Args:      cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("theory") {
				return f.writeTheory(cmd, args)
			}
			regimes, err := f.regimes(args)
			if err != nil {
				return usageError{err}
			}
			return f.write(cmd.OutOrStdout(), cmd.ErrOrStderr(), regimes)
		},
	}
	cmd.Flags().Int64Var(&f.n, "n", 10_000, "samples in each regime")
	cmd.Flags().Float64Var(&f.dt, "dt", 1, "seconds between samples")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "seed of the random numbers")
	cmd.Flags().BoolVar(&f.json, "json", false, "write one JSON object per line")
	cmd.Flags().Float64Var(&f.theory, "theory", 0, "for gou: in place of a path, write the covariance or codifference between this `time` and later ones")
	return cmd
}

// simulatorNames lists those that pass a test, or all of them if it is nil.
func simulatorNames(test func(*model.Spec) bool) (names []string) {
	for _, spec := range registry.Simulators() {
		if test == nil || test(spec) {
			names = append(names, spec.Name)
		}
	}
	return names
}

func describeSimulators() string {
	var b strings.Builder
	for _, spec := range registry.Simulators() {
		fmt.Fprintf(&b, "\n%s: %s\n", spec.Name, spec.Summary)
		var rows [][]string
		for _, s := range spec.Settings {
			switch setting := s.Name + "="; {
			case s.Choices != nil:
				rows = append(rows, []string{setting, strings.Join(s.Choices, ", ") + ":"}, []string{"", s.Doc})
			case math.IsNaN(s.Default):
				rows = append(rows, []string{setting, s.Doc})
			default:
				rows = append(rows, []string{setting + strconv.FormatFloat(s.Default, 'g', -1, 64), s.Doc})
			}
		}
		output.WriteTable(&b, rows, "")
	}
	return b.String()
}

// regimes reads all the arguments, so that a mistake is found before any output.
func (f *simulateFlags) regimes(args []string) ([]regime, error) {
	if f.n < 1 {
		return nil, fmt.Errorf("--n %d: give a number of samples, at least 1", f.n)
	}
	rng := rand.New(rand.NewPCG(f.seed, 0))
	var regimes []regime
	for {
		end := slices.Index(args, "then")
		if end < 0 {
			end = len(args)
		}
		r, err := f.regime(args[:end], rng)
		if regimes = append(regimes, r); err != nil || end == len(args) {
			return regimes, err
		}
		args = args[end+1:]
	}
}

func (f *simulateFlags) regime(args []string, rng *rand.Rand) (regime, error) {
	r := regime{n: f.n}
	spec, settings, err := parseRegime(args)
	if err != nil {
		return r, err
	}
	if n, ok := settings["n"]; ok {
		if !(n >= 1 && n <= 1e15 && n == math.Trunc(n)) {
			return r, fmt.Errorf("n=%g: give a whole number of samples, at least 1", n)
		}
		r.n = int64(n)
		delete(settings, "n")
	}
	r.next, err = spec.Simulator(settings, f.dt, rng)
	return r, err
}

func parseRegime(args []string) (*model.Spec, model.Settings, error) {
	if len(args) == 0 || strings.Contains(args[0], "=") {
		return nil, nil, fmt.Errorf("each regime starts with its model: choose from %s", strings.Join(simulatorNames(nil), ", "))
	}
	spec, err := registry.FindSimulator(args[0])
	if err != nil {
		return nil, nil, err
	}
	settings := model.Settings{}
	for _, arg := range args[1:] {
		name, text, ok := strings.Cut(arg, "=")
		if !ok {
			return nil, nil, fmt.Errorf(`%q is not a setting: write name=NUMBER, or "then" before another model`, arg)
		}
		if _, twice := settings[name]; twice {
			return nil, nil, fmt.Errorf("%q is set twice: keep one", name)
		}
		if settings[name], err = spec.ParseSetting(name, text); err != nil {
			return nil, nil, err
		}
	}
	return spec, settings, nil
}

func (f *simulateFlags) write(stdout, stderr io.Writer, regimes []regime) error {
	table := output.NewNumberTable(stdout, f.json, "time", "value")
	status := io.Discard
	if file, ok := stdout.(*os.File); ok { // on a terminal or in a pipe, the reader shows the progress
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			status = stderr
		}
	}
	progress := output.StartProgress(status, "simulating")
	defer progress.Stop()
	for _, r := range regimes {
		for range r.n {
			if err := table.Write(float64(progress.Samples.Add(1)-1)*f.dt, r.next()); err != nil {
				return err
			}
		}
	}
	if progress.Stop(); f.dt < minSimulatedStep || float64(progress.Samples.Load())*f.dt > maxSimulatedTime {
		fmt.Fprintf(stderr, "note: these times do not fit in nanoseconds, so read them back with --time-column none --dt %g\n", f.dt)
	}
	return table.Flush()
}
