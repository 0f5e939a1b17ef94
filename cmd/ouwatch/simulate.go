package main

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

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
	n    int64
	dt   float64
	seed uint64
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
			"  ouwatch simulate stable alpha=1.8 n=5000 then stable alpha=1.4 | ouwatch replay -",
		ValidArgs: modelNames(),
		Args:      cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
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
	return cmd
}

func modelNames() []string {
	var names []string
	for _, spec := range registry.All() {
		names = append(names, spec.Name)
	}
	return names
}

func describeSimulators() string {
	var b strings.Builder
	for _, spec := range registry.All() {
		fmt.Fprintf(&b, "\n%s: %s\n", spec.Name, spec.Summary)
		var rows [][]string
		for _, s := range spec.Settings {
			setting := s.Name + "="
			if !math.IsNaN(s.Default) {
				setting += strconv.FormatFloat(s.Default, 'g', -1, 64)
			}
			rows = append(rows, []string{setting, s.Doc})
		}
		writeTable(&b, rows, "")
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
	if len(args) == 0 || strings.Contains(args[0], "=") {
		return r, fmt.Errorf("each regime starts with its model: choose from %s", strings.Join(modelNames(), ", "))
	}
	spec, err := registry.Find(args[0])
	if err != nil {
		return r, err
	}
	settings, err := parseSettings(args[1:])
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

func parseSettings(args []string) (model.Settings, error) {
	settings := model.Settings{}
	for _, arg := range args {
		name, text, _ := strings.Cut(arg, "=")
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return nil, fmt.Errorf(`%q is not a setting: write name=NUMBER, or "then" before another model`, arg)
		}
		if _, twice := settings[name]; twice {
			return nil, fmt.Errorf("%q is set twice: keep one", name)
		}
		settings[name] = value
	}
	return settings, nil
}

func (f *simulateFlags) write(stdout, stderr io.Writer, regimes []regime) error {
	w := bufio.NewWriter(stdout)
	line := []byte("time,value\n")
	count := 0.0
	for _, r := range regimes {
		for range r.n {
			line = append(appendSeconds(line, count*f.dt), ',')
			line = append(strconv.AppendFloat(line, r.next(), 'g', -1, 64), '\n')
			if _, err := w.Write(line); err != nil {
				return err
			}
			line, count = line[:0], count+1
		}
	}
	if f.dt < minSimulatedStep || count*f.dt > maxSimulatedTime {
		fmt.Fprintf(stderr, "note: these times do not fit in nanoseconds, so read them back with --time-column none --dt %g\n", f.dt)
	}
	return w.Flush()
}

// appendSeconds rounds away the noise of a product, so that 3 × 0.1 is 0.3.
func appendSeconds(dst []byte, t float64) []byte {
	var digits [32]byte
	t, _ = strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], t, 'g', 15, 64)), 64)
	return strconv.AppendFloat(dst, t, 'f', -1, 64)
}
