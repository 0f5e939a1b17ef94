package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/model"
)

// theoryLags is the number of lags that --theory gives without --n.
const theoryLags = 21

// writeTheory writes the dependence between the value at one time and the later ones.
func (f *simulateFlags) writeTheory(cmd *cobra.Command, args []string) error {
	ensemble, err := f.ensemble(args)
	if err != nil {
		return usageError{err}
	}
	if !cmd.Flags().Changed("n") {
		f.n = theoryLags
	}
	table := output.NewNumberTable(cmd.OutOrStdout(), f.json, "lag", ensemble.Measure, "normalised")
	atZero := ensemble.At(f.theory, 0)
	for i := range f.n {
		lag := float64(i) * f.dt
		value := ensemble.At(f.theory, lag)
		if err := table.Write(lag, value, value/atZero); err != nil {
			return err
		}
	}
	return table.Flush()
}

func (f *simulateFlags) ensemble(args []string) (none model.Ensemble, err error) {
	if !(f.theory > 0 && f.dt > 0 && f.n > 0) || math.IsInf(f.theory+f.dt, 0) {
		return none, fmt.Errorf("--theory %g, --dt %g and --n %d must all be positive numbers", f.theory, f.dt, f.n)
	}
	if slices.Contains(args, "then") {
		return none, errors.New(`--theory describes one regime: remove "then" and what follows`)
	}
	spec, settings, err := parseRegime(args)
	if err != nil {
		return none, err
	}
	if spec.Ensemble == nil {
		having := simulatorNames(func(s *model.Spec) bool { return s.Ensemble != nil })
		return none, fmt.Errorf("--theory does not apply to %s: choose from %s", spec.Name, strings.Join(having, ", "))
	}
	if settings, err = spec.Complete(settings); err != nil {
		return none, err
	}
	return spec.Ensemble(settings)
}
