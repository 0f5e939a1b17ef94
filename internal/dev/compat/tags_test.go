package compat

import (
	"cmp"
	"fmt"
	"go/types"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/ssa"
)

// format is a way of storing Go values under the names of their fields.
type format struct {
	library string   // the package that encodes and decodes
	callers []string // the packages whose use of it is for storage, by prefix
	tags    []string // the struct tags that it takes a name from
	methods []string // those with which a type encodes itself
}

var (
	cborFormat = format{
		library: "github.com/fxamacker/cbor/v2",
		callers: []string{module},
		tags:    []string{"cbor", "json"},
		methods: []string{"MarshalCBOR", "MarshalBinary"},
	}
	jsonFormat = format{
		library: "encoding/json",
		callers: []string{module + "/internal/store", module + "/internal/daemon"},
		tags:    []string{"json"},
		methods: []string{"MarshalJSON", "MarshalText"},
	}
)

// Without a tag, a field is stored under its Go name, and a rename loses it.
func TestEveryStoredFieldHasATag(t *testing.T) {
	t.Parallel()
	for _, f := range []format{cborFormat, jsonFormat} {
		a := auditTags(moduleProgram(t), f)
		if len(a.names) == 0 {
			t.Errorf("found nothing that is stored with %s", f.library)
		}
		for _, problem := range slices.Sorted(maps.Keys(a.problems)) {
			t.Errorf("%s: %s", a.problems[problem], problem)
		}
	}
}

func TestUntaggedFieldsAreFoundOnEveryPath(t *testing.T) {
	t.Parallel()
	p, err := loadProgram("./testdata/untagged")
	check(t, err)
	a := auditTags(p, cborFormat)
	want := []string{untraceable}
	for _, field := range []string{
		"Direct", "Nameless", "Nested", "Embedded", "Decoded", "Encoded",
		"ViaHelper", "ViaGeneric", "ViaResult", "ViaField", "ViaInterface", "ViaClosure",
	} {
		want = append(want, untagged(field, cborFormat))
	}
	slices.Sort(want)
	var got []string
	for problem := range a.problems {
		_, what, _ := strings.Cut(problem, ": ")
		got = append(got, what)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("found:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

const untraceable = "cannot tell which types are stored here: use a concrete type, or an interface with methods"

func untagged(field string, f format) string {
	return fmt.Sprintf("the stored field %s needs the tag %s:%q", field, f.tags[0], field)
}

// audit walks the types that one format stores.
type audit struct {
	format
	program  *program
	seen     map[types.Type]bool
	names    [][]string        // of the fields of each struct
	problems map[string]string // with their places in the source
}

func auditTags(p *program, f format) *audit {
	a := &audit{format: f, program: p, seen: map[types.Type]bool{}, problems: map[string]string{}}
	for _, call := range p.calls {
		callee := calledFunc(call)
		if callee == nil || callee.Pkg() == nil || callee.Pkg().Path() != f.library || !a.stores(call.Parent()) {
			continue
		}
		for _, arg := range call.Common().Args {
			if isAny(arg.Type()) {
				a.value(arg, call.Parent())
			}
		}
	}
	return a
}

func (a *audit) stores(fn *ssa.Function) bool {
	return slices.ContainsFunc(a.callers, func(prefix string) bool { return strings.HasPrefix(packageOf(fn), prefix) })
}

// value audits each type that an interface value in fn can hold.
func (a *audit) value(v ssa.Value, fn *ssa.Function) {
	held, complete := a.program.typesOf(v)
	if !complete {
		a.problems[fn.String()+": "+untraceable] = a.program.place(fn.Pos())
	}
	for _, t := range held {
		a.walk(t, nil)
	}
}

// walk audits a type, which was reached through a field unless that is nil.
func (a *audit) walk(t types.Type, field *types.Var) {
	if isAny(t) {
		a.anyWithin(t, field)
		return
	}
	if a.encodesItself(t) {
		return
	}
	switch under := t.Underlying().(type) {
	case *types.Interface:
		if a.firstSight(t) {
			for _, held := range a.program.implementers(under) {
				a.walk(held, nil)
			}
		}
	case *types.Struct:
		if a.firstSight(t) {
			a.fields(t, under)
			a.names = append(a.names, a.namesIn(under))
		}
	case interface{ Elem() types.Type }: // a pointer, array, slice or map
		if isAny(under.Elem()) || a.firstSight(t) {
			a.walk(under.Elem(), field)
		}
	}
}

func (a *audit) firstSight(t types.Type) bool {
	seen := a.seen[t]
	a.seen[t] = true
	return !seen
}

// anyWithin follows what is assigned to a field of type any. What is put in a
// slice or a map of them is beyond it.
func (a *audit) anyWithin(t types.Type, field *types.Var) {
	switch {
	case field == nil:
		a.problems[t.String()+": "+untraceable] = "a pointer, slice or map"
	case !isAny(field.Type()):
		a.problems[field.Name()+": "+untraceable] = a.program.place(field.Pos())
	default:
		for _, store := range a.program.stores[field.Origin()] {
			a.value(store.Val, store.Parent())
		}
	}
}

func (a *audit) encodesItself(t types.Type) bool {
	return slices.ContainsFunc(a.methods, func(name string) bool {
		method, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
		return method != nil
	})
}

func (a *audit) fields(owner types.Type, s *types.Struct) {
	byPlace := false
	for i := range s.NumFields() {
		field, tag := s.Field(i), a.tag(s.Tag(i))
		name, options, _ := strings.Cut(tag, ",")
		byPlace = byPlace || field.Name() == "_" && options == "toarray"
		_, flattened := field.Type().Underlying().(*types.Struct)
		flattened = flattened && field.Embedded()
		switch {
		case tag == "-", !field.Exported() && !field.Embedded():
			continue
		case name == "" && !byPlace && !flattened && strings.HasPrefix(field.Pkg().Path(), module):
			a.problems[owner.String()+": "+untagged(field.Name(), a.format)] = a.program.place(field.Pos())
		}
		a.walk(field.Type(), field)
	}
}

// namesIn returns the names under which a struct's fields are stored.
func (a *audit) namesIn(s *types.Struct) (names []string) {
	for i := range s.NumFields() {
		name, _, _ := strings.Cut(a.tag(s.Tag(i)), ",")
		inner, isStruct := s.Field(i).Type().Underlying().(*types.Struct)
		if name == "" && isStruct && s.Field(i).Embedded() {
			names = append(names, a.namesIn(inner)...)
		} else {
			names = append(names, cmp.Or(name, s.Field(i).Name()))
		}
	}
	return names
}

func (a *audit) tag(tags string) string {
	for _, key := range a.tags {
		if tag := reflect.StructTag(tags).Get(key); tag != "" {
			return tag
		}
	}
	return ""
}
