package compat

import (
	"reflect"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

// .ci/apidiff checks this of every exported struct. These two gain a field with
// most new keys, so a plain test run checks them too.
func TestConfigsStayComparable(t *testing.T) {
	for _, config := range []reflect.Type{reflect.TypeFor[alerts.Rule](), reflect.TypeFor[rolling.IntakeConfig]()} {
		if !config.Comparable() {
			t.Errorf("programs can no longer compare a %v with ==: it must hold no slice, map or function", config)
		}
	}
}
