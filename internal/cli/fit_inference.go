package cli

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// registerInference adds the flags of posteriors and tests.
func (f *fitFlags) registerInference(cmd *cobra.Command) {
	a, flags := &f.analysis, cmd.Flags()
	option(a, cmd, flags.Int, "draws", model.DefaultDraws, "with --method bayes, the draws to keep, over all chains",
		func(c *engine.Config, n int) error {
			c.Inference.Draws = n
			return require(n > 0, "give a positive number")
		})
	option(a, cmd, flags.Int, "chains", model.DefaultChains, "with --method bayes, the number of chains",
		func(c *engine.Config, n int) error { c.Inference.Chains = n; return require(n > 0, "give at least 2") })
	option(a, cmd, flags.StringArray, "prior", nil, "with --method bayes or gamma_modulated, a `prior` such as 'alpha=uniform(1.2,2)'; also normal(MEAN,SD) and gamma(SHAPE,RATE)",
		func(c *engine.Config, priors []string) error { c.Inference.Priors = priors; return nil })
	option(a, cmd, flags.String, "save-draws", "", "write the posterior's draws to this CSV `file`",
		func(c *engine.Config, path string) error {
			f.drawsPath, c.Inference.KeepDraws = path, true
			return require(path != "" && path != "-", "name a file")
		})
	option(a, cmd, flags.Bool, "gof", false, "test the residuals' goodness of fit, with bootstrap p-values",
		func(c *engine.Config, on bool) error {
			if on {
				c.Inference.Replicates = model.DefaultReplicates
			}
			return nil
		})
	option(a, cmd, flags.Int, "replicates", model.DefaultReplicates, "size of the bootstrap; implies --gof",
		func(c *engine.Config, n int) error {
			c.Inference.Replicates = n
			return require(n > 0, "give a positive number")
		})
}

// noteUnserved names the models that a method or a test will pass over.
func noteUnserved(w io.Writer, cfg engine.Config) {
	for _, spec := range registry.All() {
		if !slices.Contains(cfg.Models, spec.Name) {
			continue
		}
		if cfg.Inference.Replicates > 0 && !spec.Tested {
			fmt.Fprintf(w, "note: %s has no tests of goodness of fit\n", spec.Name)
		}
		if cfg.Method != "" && !slices.Contains(slices.Concat(spec.Methods, spec.OneOff), cfg.Method) {
			fmt.Fprintf(w, "note: %s has no method %s, and is fitted by %s\n", spec.Name, cfg.Method, spec.Methods[0])
		}
	}
}

// samplesPosterior reports whether any of the config's models has draws to keep.
func samplesPosterior(cfg engine.Config) bool {
	return cfg.Method == model.Bayes || slices.ContainsFunc(registry.All(), func(spec *model.Spec) bool {
		return slices.Contains(cfg.Models, spec.Name) && spec.Methods[0] == model.ABC
	})
}

// writeDraws writes a row for each draw, with a column for every parameter of any
// of the models.
func writeDraws(out io.Writer, estimates []*engine.Estimate) error {
	var names []string
	eachSample := func(use func(e *engine.Estimate, f *engine.ModelFit)) {
		for _, e := range estimates {
			for i := range e.Models {
				if e.Models[i].Draws != nil {
					use(e, &e.Models[i])
				}
			}
		}
	}
	eachSample(func(_ *engine.Estimate, f *engine.ModelFit) {
		for _, name := range f.Draws.Names {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	})
	w := csv.NewWriter(out)
	err := w.Write(append([]string{"series", "model", "chain", "draw"}, names...))
	eachSample(func(e *engine.Estimate, f *engine.ModelFit) {
		d := f.Draws
		length := len(d.Values[0]) / d.Chains
		for i := range d.Values[0] {
			row := []string{output.TextCell(e.Series), f.Name, strconv.Itoa(i/length + 1), strconv.Itoa(i%length + 1)}
			for _, name := range names {
				var column []float64
				if at := slices.Index(d.Names, name); at >= 0 {
					column = d.Values[at]
				}
				row = append(row, output.NumberCell(column, i))
			}
			err = cmp.Or(err, w.Write(row))
		}
	})
	w.Flush()
	return cmp.Or(err, w.Error())
}
