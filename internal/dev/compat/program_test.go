package compat

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/tools/go/callgraph"
	"golang.org/x/tools/go/callgraph/cha"
	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/ssa/ssautil"
)

const module = "github.com/ouwatch/ouwatch"

// program is the module's code without its tests, with a copy of each generic
// function for each use. It tells which types an interface value can hold.
type program struct {
	files  *token.FileSet
	graph  *callgraph.Graph
	calls  []ssa.CallInstruction
	stores map[*types.Var][]*ssa.Store // the assignments to each field
	boxed  []types.Type                // the types that are put in any interface
}

var loadModule = sync.OnceValues(func() (*program, error) { return loadProgram(module + "/...") })

func moduleProgram(t *testing.T) *program {
	p, err := loadModule()
	check(t, err)
	return p
}

func loadProgram(pattern string) (*program, error) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax}, pattern)
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, fmt.Errorf("%s does not build", pattern)
	}
	code, _ := ssautil.Packages(loaded, ssa.InstantiateGenerics)
	code.Build()
	p := &program{files: code.Fset, graph: cha.CallGraph(code), stores: map[*types.Var][]*ssa.Store{}}
	for fn := range ssautil.AllFunctions(code) {
		if !strings.HasPrefix(packageOf(fn), module) || isGeneric(fn) {
			continue
		}
		for _, block := range fn.Blocks {
			for _, instruction := range block.Instrs {
				p.index(instruction)
			}
		}
	}
	return p, nil
}

func (p *program) index(instruction ssa.Instruction) {
	switch in := instruction.(type) {
	case ssa.CallInstruction:
		p.calls = append(p.calls, in)
	case *ssa.MakeInterface:
		p.boxed = append(p.boxed, in.X.Type())
	case *ssa.Store:
		if field := fieldAt(in.Addr); field != nil {
			p.stores[field] = append(p.stores[field], in)
		}
	}
}

// typesOf follows an interface value back to where it was made. complete is
// false if a trail was lost.
func (p *program) typesOf(start ssa.Value) (held []types.Type, complete bool) {
	complete = true
	trail := []ssa.Value{start}
	for i := 0; i < len(trail); i++ {
		v := trail[i]
		if !isAny(v.Type()) {
			held = append(held, v.Type())
			continue
		}
		sources, known := p.sources(v)
		complete = complete && known
		for _, source := range sources {
			if !slices.Contains(trail, source) {
				trail = append(trail, source)
			}
		}
	}
	return held, complete
}

// sources returns the values from which one of type any can have come.
func (p *program) sources(v ssa.Value) (from []ssa.Value, known bool) {
	switch v := v.(type) {
	case *ssa.Const:
		return nil, true
	case *ssa.MakeInterface:
		return []ssa.Value{v.X}, true
	case *ssa.ChangeInterface:
		return []ssa.Value{v.X}, true
	case *ssa.ChangeType:
		return []ssa.Value{v.X}, true
	case *ssa.Phi:
		return v.Edges, true
	case *ssa.Parameter:
		return p.arguments(v), true
	case *ssa.Call:
		return p.results(v, 0)
	case *ssa.Extract:
		if call, ok := v.Tuple.(*ssa.Call); ok {
			return p.results(call, v.Index)
		}
	case *ssa.UnOp: // a load
		if field := fieldAt(v.X); field != nil {
			for _, store := range p.stores[field] {
				from = append(from, store.Val)
			}
			return from, true
		}
	}
	return nil, false
}

// arguments returns what the callers pass for a parameter.
func (p *program) arguments(param *ssa.Parameter) (passed []ssa.Value) {
	fn := param.Parent()
	// A call through an interface has no argument for the receiver, so count from the end.
	fromEnd := len(fn.Params) - slices.Index(fn.Params, param)
	for _, edge := range p.graph.CreateNode(fn).In {
		if !isGeneric(edge.Caller.Func) {
			args := edge.Site.Common().Args
			passed = append(passed, args[len(args)-fromEnd])
		}
	}
	return passed
}

// results returns what the functions that a call can reach give as their nth result.
func (p *program) results(call *ssa.Call, n int) (returned []ssa.Value, known bool) {
	for _, edge := range p.graph.CreateNode(call.Parent()).Out {
		if edge.Site != call || isGeneric(edge.Callee.Func) {
			continue
		}
		for _, block := range edge.Callee.Func.Blocks {
			if ret, ok := block.Instrs[len(block.Instrs)-1].(*ssa.Return); ok {
				returned = append(returned, ret.Results[n])
			}
		}
	}
	return returned, len(returned) > 0
}

func (p *program) implementers(of *types.Interface) []types.Type {
	return slices.DeleteFunc(slices.Clone(p.boxed), func(t types.Type) bool { return !types.Implements(t, of) })
}

func (p *program) place(pos token.Pos) string { return p.files.Position(pos).String() }

// calledFunc returns the function or method that a call names, or nil.
func calledFunc(call ssa.CallInstruction) types.Object {
	if call.Common().IsInvoke() {
		return call.Common().Method
	}
	if fn := call.Common().StaticCallee(); fn != nil {
		return fn.Object()
	}
	return nil
}

// fieldAt returns the field that an address points to, or nil.
func fieldAt(address ssa.Value) *types.Var {
	at, ok := address.(*ssa.FieldAddr)
	if !ok {
		return nil
	}
	owner := at.X.Type().Underlying().(*types.Pointer).Elem()
	return owner.Underlying().(*types.Struct).Field(at.Field).Origin()
}

func packageOf(fn *ssa.Function) string {
	if origin := fn.Origin(); origin != nil {
		fn = origin
	}
	if fn.Pkg == nil {
		return ""
	}
	return fn.Pkg.Pkg.Path()
}

// isGeneric reports whether fn still has type parameters in place of types.
func isGeneric(fn *ssa.Function) bool {
	open := slices.ContainsFunc(fn.TypeArgs(), func(t types.Type) bool {
		_, is := t.(*types.TypeParam)
		return is
	})
	return open || fn.TypeParams().Len() > len(fn.TypeArgs())
}

func isAny(t types.Type) bool {
	i, ok := t.Underlying().(*types.Interface)
	return ok && i.Empty()
}
