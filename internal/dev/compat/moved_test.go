package compat

import (
	"reflect"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/stream/file"
)

// These types are aliases of internal ones, whose insides .ci/apidiff does not compare.
var (
	_ func(string) (float64, float64, bool) = alerts.Lookup(nil)
	_ error                                 = (*file.OptionError)(nil)
)

// The fields of release c5d2882.
type (
	releasedAlert struct {
		Type, ID, Watch, Series, Rule, Param          string
		State, Direction, Severity, Incident, Message string
		Historical                                    bool
		Seq, ChangeSeq                                int64
		Time, ChangeTime                              time.Time
		Before, After, Value, Threshold               *float64
	}
	releasedSample struct {
		Seq, Time int64
		Value     float64
		AfterGap  bool
	}
)

func TestMovedStructsKeepTheirReleasedShape(t *testing.T) {
	for now, released := range map[reflect.Type]reflect.Type{
		reflect.TypeFor[alerts.Alert]():     reflect.TypeFor[releasedAlert](),
		reflect.TypeFor[alerts.Sample]():    reflect.TypeFor[releasedSample](),
		reflect.TypeFor[file.OptionError](): reflect.TypeFor[struct{}](),
	} {
		if !now.Comparable() {
			t.Errorf("programs can no longer compare a %v with ==", now)
		}
		for _, want := range reflect.VisibleFields(released) {
			if got, ok := now.FieldByName(want.Name); !ok || got.Type != want.Type {
				t.Errorf("%v has lost its field %s %v", now, want.Name, want.Type)
			}
		}
	}
}
