package rule

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// Watch is what rules need to know of their watch.
type Watch struct {
	Name      string
	Params    []string       // what it estimates, as in "stable.alpha"
	Zone      *time.Location // of the time of day; nil is UTC
	Transform rolling.Transform
	// RunningAbove is the RMS below which a machine is stopped. At 0 it is found.
	RunningAbove float64
	// Pairs are the names of its spreads, and LogPairs says that they are of logarithms.
	Pairs    []string
	LogPairs bool
	// Unit is what its readings are in, such as "g". It may be empty.
	Unit string
	// Keys holds the keys that its models and derived series declare.
	Keys map[string]any
}

// Set is the checks of one watch, in the order in which they are applied.
type Set struct {
	Watch  Watch
	Checks []Check
}

// Add appends a check, unless one with its key is there already.
func (s *Set) Add(c Check) (added bool) {
	if s.Find(c.Key()) != nil {
		return false
	}
	s.Checks = append(s.Checks, c)
	return true
}

// Find returns the check with a key, or nil.
func (s *Set) Find(key string) Check {
	for _, c := range s.Checks {
		if c.Key() == key {
			return c
		}
	}
	return nil
}

// CheckParam refuses a parameter that the watch does not estimate.
func (s *Set) CheckParam(param string) error {
	if slices.Contains(s.Watch.Params, param) {
		return nil
	}
	return fmt.Errorf("param = %q is not estimated by this watch: add its model to models, or use one of %s",
		param, strings.Join(s.Watch.Params, ", "))
}
