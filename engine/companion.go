package engine

import (
	"cmp"
	"fmt"

	"github.com/ouwatch/ouwatch/internal/model"
)

// Companion is a number that comes with a sample, such as the speed of its machine.
// The models are given its mean over each hop.
type Companion struct {
	Value float32
	Known bool
}

// Companion returns the field of the input that a key such as rpm names, or "".
func (c Config) Companion() (field string) {
	for _, key := range Keys() {
		if name, _ := c.Keys[key.Name].(string); key.NamesField {
			field = cmp.Or(field, name)
		}
	}
	for _, series := range c.Series {
		field = cmp.Or(field, series.Config.Companion())
	}
	return field
}

// checkCompanion refuses a second field, as a sample carries one.
func (p *plan) checkCompanion() error {
	p.companion = Config{Keys: p.Keys}.Companion()
	for _, series := range p.Series {
		if own := series.Config.Companion(); own != "" && own != p.Companion() {
			return fmt.Errorf("match = %q names the field %q, and the watch already reads %q: use one name for both", series.Match, own, p.Companion())
		}
	}
	return nil
}

// companionMean is the mean since the last estimate, or else the one before.
type companionMean struct {
	Sum   float64 `cbor:"Sum"`
	Count float64 `cbor:"Count"`
	Used  bool    `cbor:"Used"` // by an estimate
}

func (m *companionMean) add(c Companion) {
	if !c.Known {
		return
	}
	if m.Used {
		*m = companionMean{}
	}
	m.Sum, m.Count = m.Sum+float64(c.Value), m.Count+1
}

func (m *companionMean) use(in *model.Input) {
	in.Companion, in.HasCompanion, m.Used = m.Sum/max(m.Count, 1), m.Count > 0, m.Count > 0
}

// companionFindings says if the field that a key names has never come.
func (s *Series) companionFindings(found []model.Finding) []model.Finding {
	if s.plan.companion == "" || s.progress.Companion.Count > 0 {
		return found
	}
	return append(found, model.Finding{Code: "missing_field", Message: fmt.Sprintf(
		"no sample has come with a number in %q, so the models do without it: check that name against the input", s.plan.companion)})
}
