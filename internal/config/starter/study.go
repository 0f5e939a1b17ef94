// Package starter works out a first watch from a sample of its data, and writes
// it as a commented config.
package starter

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

// Watch is what a sample has shown.
type Watch struct {
	Subject  string
	Server   [][2]string // keys and values of [nats]; none for an embedded server
	Commands []string    // what to run next

	values, others []string // the fields that are watched, and the other numbers
	time, key, id  string
	ask            string       // if the value is a bid that has one
	options        file.Options // what the user has said
	live           bool         // the sample is messages as the daemon will get them
	bars           bool         // the value is the close of nameless bars
	blocks         bool
	guessedUnit    bool

	preset       string
	rate         float64 // readings of one series a second; 0 if unknown
	wanders      bool
	bar          time.Duration // of readings that are bars already
	longestPause time.Duration // between two readings of the first series
	rpm          string        // the field with the shaft's speed, if there is one
}

// enoughReadings show the pace and the look of a series.
const enoughReadings = 20_000

// FromFile studies what open gives, which it calls twice: to see every column,
// and to read the chosen ones.
func FromFile(open func(file.Options) (*file.Reader, error), o file.Options) (*Watch, error) {
	w := &Watch{options: o, values: o.Columns}
	survey := o
	survey.AllColumns, survey.List = true, true
	r, err := open(survey)
	if err != nil {
		return nil, err
	}
	readings, err := sample(r)
	if err != nil {
		return nil, err
	}
	if len(w.values) == 0 {
		w.values = chooseValues(r.Columns(), readings)
	}
	if bid, ask := named(r.Columns(), "bid", "bidprice", "bestbid"), named(r.Columns(), "ask", "askprice", "bestask", "offer"); o.Columns == nil && w.values[0] == bid && ask != "" {
		w.ask = ask
	}
	w.bars = w.values[0] == closeOfBars(r.Columns(), readings)
	w.others = slices.DeleteFunc(r.Columns(), func(name string) bool { return slices.Contains(w.values, name) || name == w.ask })
	if o.Columns = w.values; o.KeyColumn == "" && r.Fields().Key == "" {
		o.KeyColumn = named(r.Fields().Texts, "s", "instid") // as exchanges shorten it
	}
	if r, err = open(o); err != nil {
		return nil, err
	}
	if readings, err = sample(r); err != nil {
		return nil, err
	}
	w.values, w.time, w.key = r.Columns(), r.Fields().Time, r.Fields().Key
	w.id = cmp.Or(o.IDColumn, tradeID(r.Fields()))
	err = w.judge(readings)
	if rpm := named(slices.Concat(w.values, w.others), "rpm", "speedrpm"); w.preset == "vibration" && rpm != "" && !slices.Equal(w.values, []string{rpm}) {
		isRPM := func(name string) bool { return name == rpm }
		w.rpm, w.values, w.others = rpm, slices.DeleteFunc(w.values, isRPM), slices.DeleteFunc(w.others, isRPM)
	}
	return w, err
}

// tradeID returns the field that numbers trades, or "".
func tradeID(f file.Fields) string {
	if id := named(f.All, "tradeid", "matchid", "aggtradeid"); id != "" {
		return id
	}
	// Binance has the time in T or E, and the id in t.
	if name := lastName(f.Time); name == "T" || name == "E" {
		if id := named(f.All, "t"); lastName(id) == "t" {
			return id
		}
	}
	return ""
}

// sample reads the first readings, and closes r.
func sample(r *file.Reader) (readings []stream.Reading, err error) {
	defer r.Close()
	for err == nil && len(readings) < enoughReadings {
		readings, err = r.Next(readings)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return readings, err
}

var notALetter = regexp.MustCompile(`\s*[(\[].*[)\]]$|[^\pL\pN]`)

func lastName(path string) string { return path[strings.LastIndexByte(path, '.')+1:] }

// plain drops a name's path, unit, case and punctuation.
func plain(name string) string {
	if !strings.ContainsAny(name, "([") {
		name = lastName(name)
	}
	return strings.ToLower(notALetter.ReplaceAllString(name, ""))
}

// named returns the name that is the earliest of the wanted, or "".
func named(names []string, wanted ...string) string {
	for _, want := range wanted {
		// Binance has both p and P.
		if at := slices.IndexFunc(names, func(name string) bool { return lastName(name) == want }); at >= 0 {
			return names[at]
		}
		if at := slices.IndexFunc(names, func(name string) bool { return plain(name) == want }); at >= 0 {
			return names[at]
		}
	}
	return ""
}

var priceNames = []string{"adjclose", "close", "closelast", "price", "lastprice", "last", "c", "p", "px", "mid", "bid"}

// chooseValues picks three axes, or a price, or else the first few numbers.
func chooseValues(names []string, readings []stream.Reading) []string {
	if axes := findAxes(names); axes != nil {
		return axes
	}
	if price := cmp.Or(named(names, priceNames...), named(names, "value"), closeOfBars(names, readings), soleWanderer(names, readings)); price != "" {
		return []string{price}
	}
	const most = 8
	return names[:min(len(names), most)]
}

// findAxes returns the first three names that differ only in a final x, y and z.
func findAxes(names []string) []string {
	for _, name := range names {
		if stem, ok := strings.CutSuffix(plain(name), "x"); ok {
			if y, z := named(names, stem+"y"), named(names, stem+"z"); y != "" && z != "" {
				return []string{name, y, z}
			}
		}
	}
	return nil
}

// closeOfBars returns the fourth column if the first four are an open, a high, a
// low and a close, as in the exchanges' files that have no header.
func closeOfBars(names []string, readings []stream.Reading) string {
	if len(names) < 4 {
		return ""
	}
	bars := 0
	for row := readings; len(row) >= 4; row = row[1:] {
		if row[0].Field != names[0] || row[3].Field != names[3] {
			continue
		}
		open, high, low, last := row[0].Value, row[1].Value, row[2].Value, row[3].Value
		if bars++; high < max(open, last) || low > min(open, last) {
			return ""
		}
	}
	if bars < 5 {
		return ""
	}
	return names[3]
}

// soleWanderer returns the only nameless column that moves as a price does, as in
// the exchanges' files of trades.
func soleWanderer(names []string, readings []stream.Reading) string {
	found := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		own := slices.DeleteFunc(slices.Clone(readings), func(r stream.Reading) bool { return r.Field != name || r.Drop != "" })
		return !isNameless(name) || !wanders(own)
	})
	if len(found) != 1 {
		return ""
	}
	return found[0]
}

func isNameless(name string) bool { return strings.Trim(lastName(name), "0123456789") == "" }

var vibrationName = regexp.MustCompile(`(?i)vib|accel`)

func (w *Watch) namesVibration() bool {
	return findAxes(w.values) != nil || vibrationName.MatchString(w.values[0])
}

// judge chooses the preset, from the first series of the readings.
func (w *Watch) judge(readings []stream.Reading) error {
	good := slices.DeleteFunc(slices.Clone(readings), func(r stream.Reading) bool { return r.Drop != "" })
	if len(good) == 0 && len(readings) > 0 {
		return fmt.Errorf("no value can be read: %s", readings[0].Detail)
	} else if len(good) == 0 {
		return errors.New("there are no values")
	}
	first := good[0]
	good = slices.DeleteFunc(good, func(r stream.Reading) bool { return r.Key != first.Key || r.Field != first.Field })
	w.blocks = first.Block.Rate > 0
	w.guessedUnit = slices.ContainsFunc(good, func(r stream.Reading) bool { return r.Warning != nil && r.Warning.Code == stream.Clock })
	if w.rate = cmp.Or(first.Block.Rate, w.rate); !w.blocks && first.HasTime {
		w.rate = usualRate(good)
	}
	w.wanders, w.bar = wanders(good), barOf(good)
	for i := 1; i < len(good) && first.HasTime; i++ {
		w.longestPause = max(w.longestPause, time.Duration(good[i].Time-good[i-1].Time))
	}

	// A phone's 50 Hz, the slowest that the preset is for, runs a little slow.
	const slowestVibration = 40
	positive := !slices.ContainsFunc(good, func(r stream.Reading) bool { return r.Value < 0 })
	nameless := isNameless(w.values[0]) || w.live && plain(w.values[0]) == "value" // as bare numbers are called
	switch one := len(w.values) == 1; {
	case one && positive && (named(w.values, priceNames...) != "" || w.bars || nameless && w.wanders):
		w.preset = "returns"
	case w.blocks, w.namesVibration() && (w.rate == 0 || w.rate >= slowestVibration), w.rate >= slowestVibration && !w.wanders:
		w.preset = "vibration"
	}
	return nil
}

// barOf returns the step of readings that mostly come a whole number of minutes apart, or 0.
func barOf(readings []stream.Reading) time.Duration {
	counts := map[time.Duration]int{}
	for i := 1; i < len(readings) && readings[i].HasTime; i++ {
		step := time.Duration(readings[i].Time - readings[i-1].Time)
		if counts[step]++; step > 0 && step%time.Minute == 0 && 2*counts[step] >= len(readings) {
			return step
		}
	}
	return 0
}

// usualRate returns the readings a second, leaving out the gaps between bursts.
func usualRate(readings []stream.Reading) float64 {
	var steps []int64
	for i := 1; i < len(readings); i++ {
		if step := readings[i].Time - readings[i-1].Time; step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return 1e9 / float64(steps[len(steps)/2])
}

// wanders reports whether the values move as a random walk does. The sum of
// squared steps over that about the mean is near 2 for noise, and 6/n for a walk.
func wanders(readings []stream.Reading) bool {
	n := float64(len(readings))
	var mean, spread, steps float64
	for _, r := range readings {
		mean += r.Value / n
	}
	for i, r := range readings {
		step := r.Value - readings[max(i-1, 0)].Value
		spread, steps = spread+(r.Value-mean)*(r.Value-mean), steps+step*step
	}
	return steps < spread*min(max(0.02, 20/n), 0.3)
}
