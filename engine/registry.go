package engine

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/engine/internal/derived/book"
	"github.com/ouwatch/ouwatch/engine/internal/derived/pair"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// derivedKinds lists the kinds of derived series.
func derivedKinds() []derived.Kind {
	return []derived.Kind{
		book.MarketKind(),
		pair.Kind(),
		book.PositionsKind(),
	}
}

// Pair names two series of a watch, whose spread is a series of its own.
type Pair [2]string

// Name returns that of the spread, "A~B".
func (p Pair) Name() string { return pair.Name(p) }

const defaultPairScale = pair.LogScale

// Key describes a key of [Config.Keys]: its Name, and the Usage of its flag.
type Key = setting.Key

// Keys lists the keys that models and derived series declare.
func Keys() (keys []Key) {
	declare := func(more []Key) {
		for _, key := range more {
			if !slices.ContainsFunc(keys, func(k Key) bool { return k.Name == key.Name }) {
				keys = append(keys, key)
			}
		}
	}
	for _, spec := range registry.All() {
		declare(spec.Keys)
	}
	for _, kind := range derivedKinds() {
		declare(kind.Keys)
	}
	return keys
}
