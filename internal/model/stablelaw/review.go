package stablelaw

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/shape"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// A stable law can be skewed only by having a heavy tail. So on bounded, skewed
// data the likelihood buys its skewness with a low α, and a tail that is not there.
const (
	// lowAlpha is the α below which a fit claims a tail that matters.
	lowAlpha = 1.9
	// lowBeta is the β below which skewness cannot be what lowered α.
	lowBeta = 0.3
	// minMissing is the number of values that the fitted law must put beyond the
	// data's extremes. If the law were true, there would be none once in e⁶ = 400.
	minMissing = 6
)

// lightTails is the [model.Review] of whether α claims a tail that the data does not have.
type lightTails struct {
	Light    bool    `cbor:"Light"`
	Kurtosis float64 `cbor:"Kurtosis"`
	Due      int64   `cbor:"Due"` // the seq from which the window is looked at again
}

func (t *lightTails) Review(w *rolling.Window, param model.Lookup, explained bool) (model.Finding, bool) {
	t.update(w, param)
	if t.Light = t.Light && !explained; !t.Light {
		return model.Finding{}, false
	}
	return model.Finding{
		Code: "light_tails", Spoils: "the data has no heavy tail",
		Message: fmt.Sprintf("the values are skewed but have no heavy tail (kurtosis %.1f, where a Gaussian has 3): "+
			"the low alpha only reflects their skewness, and rules read it as 2", t.Kurtosis),
	}, true
}

// update passes over the values only if the law is heavy and skewed, and a quarter
// of them are new.
func (t *lightTails) update(w *rolling.Window, param model.Lookup) {
	alpha, fitted := param.Value("alpha")
	beta, _ := param.Value("beta") // absent if the law may be Gaussian
	if !fitted || alpha >= lowAlpha || math.Abs(beta) < lowBeta {
		*t = lightTails{}
		return
	}
	now := w.Range()
	if now.To < t.Due {
		return
	}
	law := stable.Law{Alpha: alpha, Beta: beta}
	law.Scale, _ = param.Value("scale")
	law.Location, _ = param.Value("location")
	values := w.Values(now)
	s := shape.Of(values)
	t.Due, t.Kurtosis = now.To+int64(len(values)/4), s.Kurtosis
	// Once given, the warning stands for as long as the shape does.
	t.Light = s.Bounded() && (t.Light || float64(len(values))*(law.CDF(s.Least)+law.Survival(s.Most)) >= minMissing)
}

func (t *lightTails) ForRules(param string, value float64) float64 {
	if t.Light && param == "alpha" {
		return stable.MaxAlpha
	}
	return value
}
