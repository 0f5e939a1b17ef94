package incident

import (
	"regexp"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
)

// Sensors tells which of a watch's series are the axes of one sensor.
type Sensors struct {
	// Fields are the values that each message lists, which end their series' names.
	Fields []string
	// Vector says that all of them are axes, whatever they are called.
	Vector bool
}

// axisName matches x, ax, acc_y, accel.z, and the directions of a machine's shaft.
var axisName = regexp.MustCompile(`^((a|g|acc|accel|acceleration|vib|vibration|axis)[_.-]?)?[xyz]$|^(horizontal|vertical|axial|radial|magnitude)$`)

// of returns the sensor of a series, or the series itself if it is no axis. Capitals
// count only in a listed field: in a subject, NYSE.X is a ticker.
func (s Sensors) of(series string) string {
	for _, field := range s.Fields {
		if sensor, ok := strings.CutSuffix(series, "."+field); ok && (s.Vector || axisName.MatchString(strings.ToLower(field))) {
			return sensor
		}
	}
	if dot := strings.LastIndexByte(series, '.'); dot > 0 && axisName.MatchString(series[dot+1:]) {
		return series[:dot]
	}
	return series
}

// SetWatches names the daemon's watches. An account may have those of others too.
func (s *Store) SetWatches(watches map[string]Sensors) { s.sensors.Store(&watches) }

// HasWatch reports whether a watch is one of the daemon's.
func (s *Store) HasWatch(name string) bool {
	_, ok := (*s.sensors.Load())[name]
	return ok
}

// Cause is what the alerts of one trouble on several axes have in common.
type Cause struct{ Watch, Sensor, Rule string }

// CauseOf returns an alert's cause.
func (s *Store) CauseOf(a alerts.Alert) Cause {
	return Cause{a.Watch, (*s.sensors.Load())[a.Watch].of(a.Series), a.Rule}
}

// ByCause puts together the items whose alerts are of one cause on different axes.
// The groups, and the items in each, keep their order.
func ByCause[T any](s *Store, items []T, alert func(T) alerts.Alert) (groups [][]T) {
	type slot struct {
		Cause
		state string
		nth   int // a series with two thresholds has two incidents
	}
	places, counts := map[slot]int{}, map[slot]int{}
	for _, item := range items {
		a := alert(item)
		ofSeries := slot{Cause{a.Watch, a.Series, a.Rule}, a.State, 0}
		key := slot{s.CauseOf(a), a.State, counts[ofSeries]}
		counts[ofSeries]++
		if _, ok := places[key]; !ok {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], item)
	}
	return groups
}
