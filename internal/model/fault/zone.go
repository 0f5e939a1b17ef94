package fault

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/ouwatch/ouwatch/internal/base/setting"
)

// The band of the standard's velocity, in Hz.
const LowestHz, HighestHz = 10, 1000

// MillimetresPerSecondSquared returns the size of a unit of acceleration, or 0 for any other.
func MillimetresPerSecondSquared(unit string) float64 {
	switch unit {
	case "g":
		return 9806.65
	case "mg":
		return 9.80665
	case "m/s2", "m/s²", "m/s^2":
		return 1000
	}
	return 0
}

// The zones of ISO 20816-3.
const (
	ZoneA = iota + 1 // as a new machine
	ZoneB            // fit to run without limit
	ZoneC            // fit to run only until it can be repaired
	ZoneD            // enough to do damage
)

// ZoneName returns a zone's letter.
func ZoneName(zone int) string { return "ABCD"[zone-ZoneA:][:1] }

// Class is the velocities, in mm/s RMS, at which the zones B, C and D begin.
type Class [3]float64

// UsualClass stands in where none is set. It is the middle one of the standard's three.
var UsualClass = Class{2.3, 4.5, 7.1}

// Group 1 is large machines, of over 300 kW; group 2 is those from 15 kW.
var classes = map[string]Class{
	"1rigid": UsualClass, "1flexible": {3.5, 7.1, 11},
	"2rigid": {1.4, 2.8, 4.5}, "2flexible": UsualClass,
}

// Begins returns the velocity at which a zone from B on begins.
func (c Class) Begins(zone int) float64 { return c[zone-ZoneB] }

// Zone returns that of a velocity.
func (c Class) Zone(velocity float64) int {
	zone := ZoneA
	for zone < ZoneD && velocity > c.Begins(zone+1) {
		zone++
	}
	return zone
}

// ClassKey is the key of a watch that gives its [Class].
var ClassKey = setting.Key{
	Name:  "machine_class",
	Usage: "the ISO 20816-3 `class`, which gives the zone of the velocity: group1_rigid, group1_flexible, group2_rigid or group2_flexible",
}

// filling is what people write about a class's group and support.
var filling = regexp.MustCompile(`group|[^a-z0-9]`)

// ReadClass returns the class that a watch's keys give, if they give one.
func ReadClass(keys map[string]any) (c Class, set bool, err error) {
	value, set := keys[ClassKey.Name]
	if !set {
		return UsualClass, false, nil
	}
	c, known := classes[filling.ReplaceAllString(strings.ToLower(fmt.Sprint(value)), "")]
	if !known {
		return UsualClass, false, fmt.Errorf(`machine_class = %s is unknown: use "group2_rigid" or "group2_flexible" from 15 to 300 kW, `+
			`and "group1_rigid" or "group1_flexible" above that`, setting.Show(value))
	}
	return c, true, nil
}
