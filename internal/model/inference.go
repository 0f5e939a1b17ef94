package model

import "math/rand/v2"

// The methods that sample a posterior.
const (
	Bayes = "bayes" // by Markov chains
	ABC   = "abc"   // by approximate Bayesian computation
)

// The sizes of a posterior sample, which is the paper's, and of a bootstrap.
const (
	DefaultDraws      = 30_000
	DefaultChains     = 4
	DefaultReplicates = 499
)

// Inference steers the fits that draw random numbers. A zero field takes its default.
type Inference struct {
	Seed uint64

	Draws  int // kept from the posterior, over all chains
	Chains int
	// Priors replace the defaults of the named parameters.
	Priors    map[string]Prior
	KeepDraws bool

	// Replicates is the size of the bootstrap behind the tests of goodness of
	// fit. At 0 there are no tests.
	Replicates int

	// Progress is told of long work, from any goroutine. It may be nil.
	Progress func(task string, done, total int)
}

// Rand returns one of the seed's independent streams of random numbers. None is
// the stream that a simulation with the same seed has used.
func (i *Inference) Rand(purpose byte, stream int) *rand.Rand {
	// PCG wants seeds that look random: neighbours give related streams.
	mix := rand.NewPCG(i.Seed, uint64(purpose)<<56|uint64(stream))
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// Report passes on the progress of a task.
func (i *Inference) Report(task string, done, total int) {
	if i.Progress != nil {
		i.Progress(task, done, total)
	}
}

// Draws is a sample of a posterior.
type Draws struct {
	Chains int         `cbor:"Chains"`
	Names  []string    `cbor:"Names"`
	Values [][]float64 `cbor:"Values"` // for each name, its chains one after another
}

// Band is a posterior predictive band, beside the data that it is about. Places are
// counted in samples from the first.
type Band struct {
	Title, Note string
	// From Lo to Hi is the central 95% at each place.
	At, Lo, Median, Hi []float64
	// Observed has a value for each place from First on.
	First    int
	Observed []float64
}
