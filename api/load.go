package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A module is the source of one as it is today. It imports its packages, and all that they import,
// from their declarations alone, since compiling Beam would take minutes.
type module struct {
	path   string
	public []*types.Package // by path

	files   *token.FileSet
	listed  map[string]listing
	checked map[string]*types.Package
}

// A listing is what go list says of a package.
type listing struct {
	ImportPath, Name, Dir string
	GoFiles               []string
	ImportMap             map[string]string
	DepOnly               bool
	Module                struct{ Path string }
}

func load(folder string) (*module, error) {
	list := exec.Command("go", "list", "-C", folder, "-deps", "-json=ImportPath,Name,Dir,GoFiles,ImportMap,DepOnly,Module", "./...")
	list.Env, list.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	out, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	m := &module{files: token.NewFileSet(), listed: map[string]listing{}, checked: map[string]*types.Package{"unsafe": types.Unsafe}}
	var public []string
	for d := json.NewDecoder(bytes.NewReader(out)); d.More(); {
		var p listing
		if err := d.Decode(&p); err != nil {
			return nil, err
		}
		m.listed[p.ImportPath] = p
		if !p.DepOnly && len(p.GoFiles) > 0 && p.Name != "main" && !isInternal(p.ImportPath) {
			m.path, public = p.Module.Path, append(public, p.ImportPath)
		}
	}
	slices.Sort(public)
	for _, path := range public {
		p, err := m.Import(path)
		if err != nil {
			return nil, err
		}
		m.public = append(m.public, p)
	}
	return m, nil
}

func (m *module) Import(path string) (*types.Package, error) {
	if p := m.checked[path]; p != nil {
		return p, nil
	}
	listed, ok := m.listed[path]
	if !ok {
		return nil, fmt.Errorf("the module no longer imports %s", path)
	}
	var files []*ast.File
	for _, name := range listed.GoFiles {
		file, err := parser.ParseFile(m.files, filepath.Join(listed.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	config := types.Config{Importer: vendoring{m, listed.ImportMap}, IgnoreFuncBodies: true}
	p, err := config.Check(path, m.files, files, nil)
	if err == nil {
		m.checked[path] = p
	}
	return p, err
}

// A vendoring is the importer of a package that may have its own copies of others, as the
// standard library has.
type vendoring struct {
	module *module
	copies map[string]string
}

func (v vendoring) Import(path string) (*types.Package, error) {
	return v.module.Import(cmp.Or(v.copies[path], path))
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }
