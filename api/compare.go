package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"

	"golang.org/x/exp/apidiff"
)

// compare returns the incompatible and the compatible changes between two texts from render.
func compare(m *module, recorded, current string) (broken, added []string, err error) {
	before, err := parse(m, recorded)
	if err != nil {
		return nil, nil, fmt.Errorf("the record: %w", err)
	}
	after, err := parse(m, current)
	if err != nil {
		return nil, nil, fmt.Errorf("the API must be made of types that users can name: %w", err)
	}
	for _, c := range apidiff.ModuleChanges(before, after).Changes {
		if c.Compatible {
			added = append(added, c.Message)
		} else {
			broken = append(broken, c.Message)
		}
	}
	return broken, added, nil
}

var packageClause = regexp.MustCompile(`(?m)^package \w+ // import "(.+)"`)

func parse(m *module, text string) (*apidiff.Module, error) {
	c := &checker{sources: map[string]string{}, checked: map[string]*types.Package{}, others: m}
	for _, at := range slices.Backward(packageClause.FindAllStringSubmatchIndex(text, -1)) {
		c.sources[text[at[2]:at[3]]], text = text[at[0]:], text[:at[0]]
	}
	parsed := &apidiff.Module{Path: m.path}
	for _, path := range slices.Sorted(maps.Keys(c.sources)) {
		p, err := c.Import(path)
		if err != nil {
			return nil, err
		}
		parsed.Packages = append(parsed.Packages, p)
	}
	return parsed, nil
}

// A checker type-checks the packages of one text, which may import each other.
type checker struct {
	sources map[string]string
	checked map[string]*types.Package
	others  types.Importer
}

func (c *checker) Import(path string) (*types.Package, error) {
	source, ok := c.sources[path]
	if !ok {
		return c.others.Import(path)
	}
	if p := c.checked[path]; p != nil {
		return p, nil
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, 0)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: c, IgnoreFuncBodies: true}
	c.checked[path], err = config.Check(path, files, []*ast.File{file}, nil)
	return c.checked[path], err
}
