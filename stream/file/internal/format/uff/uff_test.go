package uff

import (
	"slices"
	"testing"
)

func TestNumbersThatTouchAreCutApart(t *testing.T) {
	var got []string
	for word, rest := cutNumber([]byte(" 1.5E+00-2.5D-001+3.0e+02 4-5 1.0-100")); len(word) > 0; word, rest = cutNumber(rest) {
		got = append(got, string(word))
	}
	// The last is Fortran's way with a large exponent, and must not pass for two numbers.
	if want := []string{"1.5E+00", "-2.5E-001", "+3.0E+02", "4", "-5", "1.0-100"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestEachFunctionGetsANameOfItsOwn(t *testing.T) {
	names := namesOf([]*function{{names: []string{"Run 1", "7+X"}}, {names: []string{"Run 1", "7+Y"}}, {names: []string{"Time", "NONE"}}})
	if names[0][0] != "7+X" || names[1][0] != "7+Y" || !slices.Equal(names[2], []string{"ch3"}) {
		t.Errorf("got %q", names)
	}
}
