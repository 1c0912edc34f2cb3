package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A module is the library as it compiles today.
type module struct {
	path     string
	public   []*types.Package // by path
	compiled types.Importer   // its packages, and all that they import
}

func load(folder string) (*module, error) {
	list := exec.Command("go", "list", "-C", folder, "-export", "-deps", "-json=ImportPath,Name,Export,DepOnly,Module", "./...")
	list.Stderr = os.Stderr
	out, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	m, exports := new(module), map[string]string{}
	var public []string
	for d := json.NewDecoder(bytes.NewReader(out)); d.More(); {
		var p struct {
			ImportPath, Name, Export string
			DepOnly                  bool
			Module                   struct{ Path string }
		}
		if err := d.Decode(&p); err != nil {
			return nil, err
		}
		exports[p.ImportPath] = p.Export
		if !p.DepOnly && p.Export != "" && p.Name != "main" && !isInternal(p.ImportPath) {
			m.path, public = p.Module.Path, append(public, p.ImportPath)
		}
	}
	m.compiled = importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		if exports[path] == "" {
			return nil, fmt.Errorf("the library no longer imports %s", path)
		}
		return os.Open(exports[path])
	})
	slices.Sort(public)
	for _, path := range public {
		p, err := m.compiled.Import(path)
		if err != nil {
			return nil, err
		}
		m.public = append(m.public, p)
	}
	return m, nil
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }
