package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// Limits that keep a posterior's diagnostics meaningful, and its draws in memory.
const (
	maxChains      = 64
	minChainLength = 20
	maxDraws       = 10_000_000
	minReplicates  = 19 // the fewest that can give a p-value of 0.05
)

// Inference steers the fits that draw random numbers. A field left at zero takes
// its default. Only Seed applies to a live [Engine]; the rest are for [Fit].
type Inference struct {
	Seed uint64

	// Draws is the size of the posterior sample of the method "bayes", 30,000 by
	// default, shared among Chains, 4 by default.
	Draws, Chains int
	// Priors replace the default priors of that method, and of "abc". Each is text such as
	// "alpha=uniform(1.2,2)", "location=normal(0,0.1)" or "scale=gamma(1,2)".
	Priors []string
	// KeepDraws puts the sample of each posterior in [ModelFit.Draws].
	KeepDraws bool

	// Replicates asks for tests of goodness of fit, with a bootstrap of this size.
	Replicates int

	// Progress hears of long work, from any goroutine.
	Progress func(task string, done, total int)
}

// Draws is a sample of a posterior.
type Draws struct {
	Chains int         `cbor:"Chains"`
	Names  []string    `cbor:"Names"`
	Values [][]float64 `cbor:"Values"` // for each name, its chains one after another
}

// ValidateFit is [Config.Validate] for a [Fit], which allows methods and tests
// that are too costly to repeat at every hop.
func (c Config) ValidateFit() error {
	c.once = true
	return c.Validate()
}

// planInference checks the config's Inference, and hands it to the models.
func (p *plan) planInference() error {
	in := p.Inference
	var sampled []string // the parameters that can take a prior
	var oneOff, tested, chained bool
	for _, m := range p.models {
		if m.options.Method == model.Bayes || m.options.Method == model.ABC {
			sampled = append(sampled, m.Priors...)
		}
		oneOff = oneOff || slices.Contains(m.OneOff, m.options.Method)
		tested, chained = tested || m.Tested, chained || m.options.Method == model.Bayes
	}
	chains, draws := cmp.Or(in.Chains, model.DefaultChains), cmp.Or(in.Draws, model.DefaultDraws)
	switch {
	case !p.once && oneOff:
		return fmt.Errorf(`method = %q is too costly for every hop: use it in "ouwatch fit", and here leave it out`, p.Method)
	case !p.once && (in.Replicates != 0 || in.KeepDraws):
		return errors.New(`saved draws and tests of fit are too costly for every hop: use them in "ouwatch fit", and here leave them out`)
	case !chained && (in.Draws != 0 || in.Chains != 0) || sampled == nil && len(in.Priors) > 0:
		return fmt.Errorf("draws, chains and priors need the method %s: choose it, or leave them out", model.Bayes)
	case sampled == nil && in.KeepDraws:
		return fmt.Errorf("there are no draws to save without a posterior: choose the method %s", model.Bayes)
	case chains < 2 || chains > maxChains:
		return fmt.Errorf("chains = %d: give from 2 to %d", chains, maxChains)
	case draws < minChainLength*chains || draws > maxDraws:
		return fmt.Errorf("draws = %d: for %d chains, give from %d to %d", draws, chains, minChainLength*chains, maxDraws)
	case in.Replicates != 0 && in.Replicates < minReplicates:
		return fmt.Errorf("replicates = %d could never reject at the 5%% level: give %d or more", in.Replicates, minReplicates)
	case in.Replicates != 0 && !tested:
		return fmt.Errorf("none of the models (%s) has tests of goodness of fit: choose one that has, such as %s",
			strings.Join(p.Models, ", "), registry.Default)
	}
	priors, err := parsePriors(in.Priors, sampled)
	for i := range p.models {
		p.models[i].options.Inference = model.Inference{
			Seed: in.Seed, Draws: draws, Chains: chains, Priors: priors, KeepDraws: in.KeepDraws,
			Replicates: in.Replicates, Progress: in.Progress,
		}
	}
	return err
}

func parsePriors(texts, allowed []string) (map[string]model.Prior, error) {
	priors := map[string]model.Prior{}
	for _, text := range texts {
		name, prior, err := model.ParsePrior(text)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(allowed, name) {
			slices.Sort(allowed)
			return nil, fmt.Errorf("%s takes no prior: choose from %s", name, strings.Join(slices.Compact(allowed), ", "))
		}
		if _, twice := priors[name]; twice {
			return nil, fmt.Errorf("%s has two priors: keep one", name)
		}
		priors[name] = prior
	}
	return priors, nil
}
