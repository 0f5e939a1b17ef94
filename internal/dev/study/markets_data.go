package main

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"strings"
	"sync"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

// dataPath returns the place of one of the public data sets.
func dataPath(name string) string {
	return filepath.Join(testenv.Root(), "..", "shared", "data", filepath.FromSlash(name))
}

// readSamples returns the good readings of a data set whose key is the given one, or
// all of them for "*".
func readSamples(name string, options file.Options, key string) (samples []engine.Sample, err error) {
	err = eachReading(name, options, func(r *stream.Reading) {
		if r.Key == key || key == "*" {
			samples = append(samples, engine.Sample{Series: r.Key, Time: r.Time, Timed: r.HasTime, Value: r.Value})
		}
	})
	return samples, err
}

// eachReading visits the good readings of a shared file.
func eachReading(name string, options file.Options, visit func(*stream.Reading)) error {
	r, err := file.Open(dataPath(name), nil, options)
	if err != nil {
		return err
	}
	defer r.Close()
	var row []stream.Reading
	for {
		if row, err = r.Next(row[:0]); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i := range row {
			if row[i].Drop == "" {
				visit(&row[i])
			}
		}
	}
}

// readCoins returns the five-minute prices of 22 coins, in order of time. They are shared.
var readCoins = sync.OnceValues(func() ([]engine.Sample, error) {
	return readSamples("market/binance22_5m_2022.csv.gz", file.Options{Columns: []string{"price"}, KeyColumn: "symbol"}, "*")
})

// preset returns the engine's config under a preset.
func preset(name string) engine.Config {
	w, err := config.Watch{}.WithPreset(name)
	if err != nil {
		panic(err) // the name is a constant
	}
	return w.Engine()
}

// replay runs samples through an engine, and returns its alerts.
func replay(cfg engine.Config, samples []engine.Sample, estimate func(*engine.Estimate)) (raised []alerts.Alert) {
	pushAll(cfg, samples, engine.Sink{Estimate: estimate, Alert: func(a alerts.Alert) { raised = append(raised, a) }})
	return raised
}

func pushAll(cfg engine.Config, samples []engine.Sample, sink engine.Sink) {
	e, err := engine.New(cfg, sink)
	if err != nil {
		panic(err) // the config is a preset
	}
	for _, s := range samples {
		e.Push(s)
	}
	e.Flush()
}

// market is a series of bars, each of which is in a minute of its own.
type market struct {
	name, file, symbol string
	prices             []engine.Sample
}

func markets() []*market {
	return []*market{
		{name: "SPY, 5 min", file: "spy_5m_2018_2020.csv"},
		{name: "S&P 500, 5 min", file: "spx_5m_2019-08_2020-11.csv"},
		{name: "Nifty 50, 1 min", file: "nifty50_1m_2019-11_2020-05.csv"},
		{name: "GBP/USD, 1 min", file: "gbpusd_1m_2012-02.csv"},
		{name: "Apple, 1 h", file: "aapl_1h_2010_2014.csv"},
		{name: "Bitcoin 2015–17, 1 min", file: "btcusd_1m_2015_2017.csv.gz"},
		{name: "Bitcoin 2016, 1 min", file: "btcusd_1m_2016-06_2016-08.csv"},
		{name: "Bitcoin 2023, 1 min", file: "btc_three_quotes_1m_2023-03.csv", symbol: "BTCUSD"},
		{name: "Bitcoin in USDC, 1 min", file: "btc_three_quotes_1m_2023-03.csv", symbol: "BTCUSDC"},
		{name: "LUNA, 1 min", file: "luna_1m_2022-05.csv"},
		{name: "Cardano, 5 min", file: "binance22_5m_2022.csv.gz", symbol: "ADA"},
		{name: "Cosmos, 5 min", file: "binance22_5m_2022.csv.gz", symbol: "ATOM"},
	}
}

func (m *market) load() (err error) {
	options := file.Options{Columns: []string{"price"}}
	if m.symbol != "" {
		options.KeyColumn = "symbol"
	}
	m.prices, err = readSamples("market/"+m.file, options, m.symbol)
	for i := range m.prices {
		m.prices[i].Series, _, _ = strings.Cut(m.name, ",")
	}
	return err
}

// returns gives the log returns: the one at i ends with price i+1.
func (m *market) returns() []float64 {
	returns := make([]float64, len(m.prices)-1)
	for i := range returns {
		returns[i] = math.Log(m.prices[i+1].Value / m.prices[i].Value)
	}
	return returns
}
