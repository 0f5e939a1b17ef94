package risk

import (
	"fmt"
	"math"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/model"
)

func page() model.Page {
	return model.Page{
		Rank: model.RankForecast,
		Featured: []model.Feature{
			{Param: "risk.var99", Title: "1 in 100 fall", Fall: true, Listed: true, Over: "risk.interval"},
			{Param: "risk.var999", Title: "1 in 1,000 fall", Fall: true, Over: "risk.interval"},
			{Param: "stable.alpha", Title: "Tail index α"},
			{Param: "risk.alpha", Title: "α net of volatility", Plotted: true},
		},
		Contributions: "shortfall",
		Sentence:      sentence,
	}
}

func sentence(fit *model.Result, w model.Wording) string {
	fall, ok := fit.Get("var99")
	if !ok {
		return ""
	}
	rise, _ := fit.Get("up99")
	breaches, _ := fit.Get("breach99")
	size := func(move float64) string {
		if w.LogReturns {
			return fmt.Sprintf("%.3g%%", 100*math.Abs(math.Expm1(move)))
		}
		if math.Abs(move) >= 1000 { // as money is, which reads badly with an exponent
			return message.NewPrinter(language.English).Sprintf("%.0f", math.Abs(move))
		}
		return fmt.Sprintf("%.3g", math.Abs(move))
	}
	what := "The next return"
	if interval, ok := fit.Get("interval"); ok {
		what += ", over " + span.Words(time.Duration(interval.Value*1e9)) + ","
	}
	return what + fmt.Sprintf(" has 1 chance in 100 of falling by over %s, and as much of rising by over %s. "+
		"Lately %.1f%% of returns have fallen past their forecast.", size(-fall.Value), size(rise.Value), 100*breaches.Value)
}
