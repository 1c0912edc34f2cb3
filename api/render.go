package main

import (
	"fmt"
	"go/constant"
	"go/types"
	"maps"
	"slices"
	"strings"
)

const heading = "// The API that every later release keeps. To add to it: go run -C api . -update\n"

// render writes what users can see of each package as a Go file without bodies.
func render(packages []*types.Package) (string, error) {
	var out strings.Builder
	out.WriteString(heading)
	for _, p := range packages {
		r := renderer{pkg: p, imports: map[string]bool{}}
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				r.declare(object)
			}
		}
		fmt.Fprintf(&out, "\npackage %s // import %q\n", p.Name(), p.Path())
		for _, path := range slices.Sorted(maps.Keys(r.imports)) {
			if isInternal(path) {
				return "", fmt.Errorf("the API of %s has a type from %s, which users cannot name", p.Path(), path)
			}
			fmt.Fprintf(&out, "import %q\n", path)
		}
		out.WriteString(r.body.String())
	}
	return out.String(), nil
}

// A renderer writes the declarations of one package.
type renderer struct {
	pkg     *types.Package
	imports map[string]bool
	body    strings.Builder
}

func (r *renderer) line(format string, args ...any) { fmt.Fprintf(&r.body, format+"\n", args...) }

func (r *renderer) spell(t types.Type) string {
	return types.TypeString(t, func(p *types.Package) string {
		if p == r.pkg {
			return ""
		}
		r.imports[p.Path()] = true
		return p.Name()
	})
}

func (r *renderer) signature(t types.Type) string { return strings.TrimPrefix(r.spell(t), "func") }

func (r *renderer) declare(object types.Object) {
	switch o := object.(type) {
	case *types.Const:
		value := o.Val().ExactString()
		if o.Val().Kind() == constant.Float {
			value = "1.0 * " + value // it is spelled as an integer or a fraction
		}
		if basic, ok := o.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
			r.line("const %s = %s", o.Name(), value)
		} else {
			r.line("const %s %s = %s", o.Name(), r.spell(o.Type()), value)
		}
	case *types.Var:
		r.line("var %s %s", o.Name(), r.spell(o.Type()))
	case *types.Func:
		r.line("func %s%s", o.Name(), r.signature(o.Type()))
	case *types.TypeName:
		r.declareType(o)
	}
}

func (r *renderer) declareType(o *types.TypeName) {
	t, name := types.Unalias(o.Type()), r.spell(o.Type()) // with any type parameters
	// An alias is all that users see of a hidden type, so it stands for that type.
	named, _ := t.(*types.Named)
	isHidden := named != nil && named.Obj().Pkg() != nil && (!named.Obj().Exported() || isInternal(named.Obj().Pkg().Path()))
	if o.IsAlias() && !isHidden {
		r.line("type %s = %s", name, r.spell(t))
		return
	}
	s, ok := t.Underlying().(*types.Struct)
	if !ok {
		r.line("type %s %s", name, r.spell(t.Underlying()))
	} else {
		r.line("type %s struct {", name)
		if hasMore := r.fields(s); hasMore && types.Comparable(t) {
			r.line("\t_ struct{} // unexported fields")
		} else if hasMore {
			r.line("\t_ func() // unexported fields; not comparable")
		}
		r.line("}")
	}
	r.methods(o.Name(), t)
}

// fields writes the fields that users can select, and reports whether there are others.
func (r *renderer) fields(s *types.Struct) (hasMore bool) {
	for f := range s.Fields() {
		switch {
		case f.Exported() && f.Embedded():
			r.line("\t%s", r.spell(f.Type()))
		case f.Exported():
			r.line("\t%s %s", f.Name(), r.spell(f.Type()))
		default:
			hasMore = true
			t := f.Type()
			if p, ok := t.(*types.Pointer); ok {
				t = p.Elem()
			}
			if inner, ok := t.Underlying().(*types.Struct); ok && f.Embedded() && inner != s {
				r.fields(inner)
			}
		}
	}
	return hasMore
}

// methods writes a type's exported methods, promoted ones included.
func (r *renderer) methods(name string, t types.Type) {
	ofValue := types.NewMethodSet(t)
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		method, receiver := m.Obj().(*types.Func), name
		if !method.Exported() {
			continue
		}
		if ofValue.Lookup(nil, method.Name()) == nil {
			receiver = "*" + name
		}
		var params []string
		for p := range method.Origin().Signature().RecvTypeParams().TypeParams() {
			params = append(params, p.Obj().Name())
		}
		if params != nil && t.(*types.Named).TypeArgs() == nil && len(m.Index()) == 1 {
			receiver += "[" + strings.Join(params, ", ") + "]"
		}
		r.line("func (%s) %s%s", receiver, method.Name(), r.signature(method.Type()))
	}
}
