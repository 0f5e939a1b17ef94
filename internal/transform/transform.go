// Package transform turns a series' readings into the values that its window
// holds. Each transform is one file, and one line of the registry.
package transform

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// registry lists the transforms, in the order of display.
func registry() []Spec {
	return []Spec{
		logSpec(),
		diffSpec(),
		logReturnSpec(),
		bandSpec(),
		envelopeSpec(),
	}
}

// None is the name of the empty chain.
const None = "none"

// Spec describes a transform. Config, flags, help, checkpoints and pages learn
// all that they know of it from here.
type Spec struct {
	Name  string
	Usage string // the name with its arguments, such as "diff(LAG)"
	Help  string
	// Parse checks the arguments.
	Parse func(args []float64) (Link, error)
}

// Link is a transform with its arguments.
type Link struct {
	Traits
	// Successive says that it gives each value less the one just before.
	Successive bool
	Text       string // one spelling for each meaning, as checkpoints compare it
	New        func() Step
}

// Traits say what a transform, or a chain, does to the data.
type Traits struct {
	Positive    bool    // it takes only values above 0
	Logarithmic bool    // a rounding step comes out divided by the level
	Differenced bool    // each value carries the rounding errors of several readings
	Filtered    bool    // it mixes so many readings that no rounding step is left
	HighestHz   float64 // the highest frequency that it names; it then needs times
}

// Step is the state of one link for one series. Its exported fields are stored.
type Step interface {
	// Next takes a finite value, and returns a finite one if the outcome is Ready.
	Next(at int64, x float64) (float64, Outcome)
	// Restart forgets the values before a gap.
	Restart()
}

// Outcome says what became of a value.
type Outcome int

// The outcomes.
const (
	Ready        Outcome = iota
	Filling              // the step needs more values before it gives one
	NotPositive          // a logarithm was asked of 0 or less
	AboveNyquist         // a frequency is above half the sample rate
)

// Names returns the name of each transform.
func Names() []string {
	names := []string{None}
	for _, spec := range registry() {
		names = append(names, spec.Name)
	}
	return names
}

// Usages returns how each transform is written.
func Usages() []string {
	usages := []string{None}
	for _, spec := range registry() {
		usages = append(usages, spec.Usage)
	}
	return usages
}

// Help returns a line for each transform.
func Help() string {
	var text strings.Builder
	for _, spec := range registry() {
		fmt.Fprintf(&text, "  %-15s %s\n", spec.Usage, spec.Help)
	}
	return text.String()
}

// maxLinks bounds the work per sample. No useful chain comes near it.
const maxLinks = 16

// Parse reads transforms joined by commas, such as "log,diff(52)".
func Parse(text string) (*Chain, error) {
	chain := new(Chain)
	if strings.TrimSpace(text) == "" {
		return chain, nil
	}
	calls := splitCalls(text)
	if len(calls) > maxLinks {
		return nil, fmt.Errorf("transform has %d steps: keep at most %d", len(calls), maxLinks)
	}
	for _, call := range calls {
		if call == None {
			continue
		}
		link, err := parseCall(call)
		if err != nil {
			return nil, fmt.Errorf("transform = %q %w: choose from %s", call, err, strings.Join(Usages(), ", "))
		}
		chain.add(link)
	}
	return chain, nil
}

// splitCalls cuts text at the commas outside brackets.
func splitCalls(text string) (calls []string) {
	from, inside := 0, false
	for i, c := range text {
		switch {
		case c == '(' || c == ')':
			inside = c == '('
		case c == ',' && !inside:
			calls = append(calls, strings.TrimSpace(text[from:i]))
			from = i + 1
		}
	}
	return append(calls, strings.TrimSpace(text[from:]))
}

var callPattern = regexp.MustCompile(`^(\w+)\s*(?:\((.*)\))?$`)

func parseCall(call string) (Link, error) {
	parts := callPattern.FindStringSubmatch(call)
	for _, spec := range registry() {
		if parts == nil || spec.Name != parts[1] {
			continue
		}
		args, err := parseNumbers(parts[2])
		if err != nil {
			return Link{}, err
		}
		return spec.Parse(args)
	}
	return Link{}, errUnknown
}

func parseNumbers(list string) (numbers []float64, err error) {
	if strings.TrimSpace(list) == "" {
		return nil, nil
	}
	for text := range strings.SplitSeq(list, ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, errNotANumber
		}
		numbers = append(numbers, x)
	}
	return numbers, nil
}

// These complete the sentence `transform = "…"`.
var (
	errUnknown     = errors.New("is unknown")
	errNotANumber  = errors.New("has an argument that is not a number")
	errNoArguments = errors.New("takes no arguments")
)

// withoutArguments returns the Parse of a transform that takes none.
func withoutArguments(link Link) func([]float64) (Link, error) {
	return func(args []float64) (Link, error) {
		if len(args) > 0 {
			return Link{}, errNoArguments
		}
		return link, nil
	}
}

// bounded keeps an overflow finite.
func bounded(x float64) float64 { return min(max(x, -math.MaxFloat64), math.MaxFloat64) }
