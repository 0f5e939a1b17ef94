package config

import (
	"errors"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/engine"
)

// auto is the value of a key that is to be found from the data.
const auto = "auto"

// Gap is the key `max_gap`: a duration, or "auto".
type Gap struct {
	Duration time.Duration
	Auto     bool
}

func (g *Gap) set(value any) (err error) {
	if g.Auto = value == auto; !g.Auto {
		g.Duration, err = duration(value)
	}
	return err
}

// Hedge is the key `hedge`: a ratio, or "auto".
type Hedge struct {
	Ratio float64
	Auto  bool
}

func (h *Hedge) set(value any) error {
	ratio, _ := number(value)
	if *h = (Hedge{Ratio: ratio, Auto: value == auto}); *h == (Hedge{}) {
		return errors.New(`it must be a number other than 0, or "auto"`)
	}
	return nil
}

// Pairs is the key `pairs`.
type Pairs []engine.Pair

func (p *Pairs) set(value any) error {
	items, ok := value.([]any)
	for _, item := range items {
		names, _ := texts(item)
		if ok = ok && len(names) == 2; ok {
			*p = append(*p, engine.Pair(names))
		}
	}
	if !ok {
		return errors.New(`it must be a list of pairs of series, as in [["BTCUSD", "BTCUSDC"]]`)
	}
	return nil
}

func pairsFromFlag(texts []string) (any, error) {
	var pairs []any
	for _, text := range texts {
		names := strings.Split(text, ",")
		if len(names) != 2 {
			return nil, errors.New("name two series with a comma between them, as in BTCUSD,BTCUSDC")
		}
		pairs = append(pairs, []any{strings.TrimSpace(names[0]), strings.TrimSpace(names[1])})
	}
	return pairs, nil
}
