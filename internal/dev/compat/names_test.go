package compat

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
)

// The fields of version 1 that hold a map, whose keys are data and not names.
var mapFields = []string{"Shifts", "Conditions"}

// Many fields matter only in rare states, so the loss of one may not show in
// what a fixture goes on to.
func TestEveryFieldOfVersion1IsStillRead(t *testing.T) {
	t.Parallel()
	stored := storedNames{}
	for name := range watches() {
		for rest := readFixture(t, "v1", name).Snapshot; len(rest) > 0; {
			var record any
			var err error
			rest, err = cbor.UnmarshalFirst(rest, &record)
			check(t, err)
			stored.add(record, "record")
		}
	}
	structs := auditTags(moduleProgram(t), cborFormat).names
	for _, joined := range slices.Sorted(maps.Keys(stored)) {
		names := strings.Fields(joined)
		if lost := unread(names, structs); len(lost) > 0 {
			t.Errorf("version 1 stores %v under %s, and the nearest struct lacks %v", names, stored[joined], lost)
		}
	}
}

// unread returns the names that the nearest of the structs lacks. A migration may
// read them apart, with a struct that has no names but stored ones.
func unread(names []string, structs [][]string) []string {
	lost := names
	for _, fields := range structs {
		if lacking := without(names, fields); len(lacking) < len(lost) {
			lost = lacking
		}
	}
	for _, fields := range structs {
		if len(without(lost, fields)) == 0 && len(without(fields, names)) == 0 {
			return nil
		}
	}
	return lost
}

func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// storedNames has a key for each kind of struct, which is its names joined by
// spaces. The value is a field that holds one.
type storedNames map[string]string

func (s storedNames) add(value any, field string) {
	switch value := value.(type) {
	case []byte: // a part that encodes itself, or else packed numbers
		var part map[any]any
		if cbor.Unmarshal(value, &part) == nil {
			s.add(part, field)
		}
	case []any:
		for _, item := range value {
			s.add(item, field)
		}
	case map[any]any:
		var names []string
		for key, item := range value {
			names = append(names, key.(string))
			s.add(item, key.(string))
		}
		if !slices.Contains(mapFields, field) {
			slices.Sort(names)
			s[strings.Join(names, " ")] = field
		}
	}
}
