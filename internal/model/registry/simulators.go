package registry

import (
	"fmt"
	"strings"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gou"
)

// Simulators returns the models, and then the processes that have no fit.
func Simulators() []*model.Spec { return append(All(), gou.Spec()) }

// FindSimulator is [Find] for anything that can be simulated.
func FindSimulator(name string) (*model.Spec, error) {
	fitted, err := Find(name)
	if err == nil {
		return fitted, nil
	}
	var others []string
	for _, spec := range Simulators()[len(All()):] {
		if spec.Name == name {
			return spec, nil
		}
		others = append(others, spec.Name)
	}
	return nil, fmt.Errorf("%w, or %s", err, strings.Join(others, ", "))
}
