package ou

import (
	"fmt"

	"github.com/ouwatch/ouwatch/internal/model"
)

func page() model.Page {
	return model.Page{
		Rank: model.RankReversion, PairsOnly: true,
		Featured: []model.Feature{
			{Param: "ou.half_life", Title: "Half-life", Plotted: true},
			{Param: "ou.deviation", Title: "Deviation"},
			{Param: "ou.hedge", Title: "Hedge"},
		},
		Sentence: func(fit *model.Result, w model.Wording) string {
			halfLife, ok := fit.Get("half_life")
			if !ok || fit.Status != model.OK {
				return ""
			}
			return fmt.Sprintf("The spread reverts to its mean: a deviation halves in %s.", w.Duration(halfLife.Value))
		},
	}
}
