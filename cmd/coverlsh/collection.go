package main

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A collection is the codes of one or more files, at one width.
type collection struct {
	codefile.Width
	codes []uint64
	names names
}

func (a *app) collect(ctx context.Context, paths []string) (*collection, error) {
	var inputs []*input
	for _, path := range paths {
		in, err := a.open(ctx, path, a.reading)
		if err != nil {
			return nil, err
		}
		in.unpack(path)
		inputs = append(inputs, in)
	}
	return a.join(inputs)
}

func (a *app) join(inputs []*input) (*collection, error) {
	files := make([]*codefile.File, len(inputs))
	for i, in := range inputs {
		files[i] = in.File
	}
	width, err := a.unify(files...)
	if err != nil {
		return nil, err
	}
	c := &collection{Width: width, codes: files[0].Codes}
	var parts [][]uint64
	for _, in := range inputs {
		c.names = c.names.with(in.names[0].file, in.Len(), in.names[0].ids)
		parts = append(parts, in.Codes)
	}
	if len(parts) > 1 {
		c.codes = slices.Concat(parts...)
	}
	return c, nil
}

// unify brings files to one width, and warns of what that had to guess.
func (a *app) unify(files ...*codefile.File) (codefile.Width, error) {
	width, err := codefile.Unify(files...)
	for _, f := range files {
		a.warnOf(f)
	}
	return width, err
}

func (c *collection) code(row uint64) []uint64 {
	words := uint64(codeconv.Words(c.Bits))
	return c.codes[row*words:][:words]
}
