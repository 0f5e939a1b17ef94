// Package registry lists the models.
package registry

import (
	"fmt"
	"strings"
	"sync"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/gammamod"
	"github.com/ouwatch/ouwatch/internal/model/gaussou"
	"github.com/ouwatch/ouwatch/internal/model/level"
	"github.com/ouwatch/ouwatch/internal/model/levyou"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/risk"
	"github.com/ouwatch/ouwatch/internal/model/spectrum"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
)

// Default is the model of a watch that names none.
const Default = "stable"

// All returns every model, in the order of display.
func All() []*model.Spec {
	return []*model.Spec{
		stablelaw.Spec(),
		ou.Spec(),
		cosine.Spec(),
		risk.Spec(),
		level.Spec(),
		spectrum.Spec(),
		gammamod.Spec(),
		gaussou.Spec(),
		levyou.Gamma(),
		levyou.InverseGaussian(),
		levyou.TemperedStable(),
		levyou.NormalInverseGaussian(),
		oup.Spec(2), oup.Spec(3), oup.Spec(4), oup.Spec(5), oup.Spec(6),
	}
}

// listed is made once, since a printer looks up a model for every estimate.
var listed = sync.OnceValue(All)

// Find returns the named model, or an error that lists the choices.
func Find(name string) (*model.Spec, error) {
	var names []string
	for _, spec := range listed() {
		if spec.Name == name {
			return new(*spec), nil
		}
		names = append(names, spec.Name)
	}
	return nil, fmt.Errorf("unknown model %q: choose from %s", name, strings.Join(names, ", "))
}
