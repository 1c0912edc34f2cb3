package main

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A collection is the codes of one or more files, at one width.
type collection struct {
	reader.Width
	codes []uint64
	names names
}

func (a *app) collect(ctx context.Context, paths []string) (*collection, error) {
	inputs, err := a.readAll(ctx, paths)
	if err != nil {
		return nil, err
	}
	return a.join(inputs, paths)
}

// readAll returns the codes of each file, whether or not it is an index.
func (a *app) readAll(ctx context.Context, paths []string) (inputs []*input, _ error) {
	for _, path := range paths {
		in, err := a.open(ctx, path, a.reading)
		if err == nil {
			err = in.unpack()
		}
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

func (a *app) join(inputs []*input, paths []string) (*collection, error) {
	width, err := a.unify(inputs...)
	if err != nil {
		return nil, err
	}
	c := &collection{width, inputs[0].Codes, inputs[0].names}
	if len(inputs) == 1 {
		return c, nil
	}
	var parts [][]uint64
	var words int64
	c.names = nil
	for i, in := range inputs {
		c.names = c.names.with(in.names, c.names.end(), prefixOf(paths[i]))
		parts, words = append(parts, in.Codes), words+int64(len(in.Codes))
	}
	if err := needMemory("joining the files", 8*words); err != nil {
		return nil, err
	}
	c.codes = slices.Concat(parts...)
	return c, nil
}

// unify brings files to one width, and warns of what that had to guess.
func (a *app) unify(inputs ...*input) (reader.Width, error) {
	files := make([]*reader.File, len(inputs))
	for i, in := range inputs {
		files[i] = in.File
	}
	width, err := reader.Unify(files...)
	a.warnOf(files...)
	return width, err
}

func (c *collection) len() int { return int(c.names.end()) }

func (c *collection) code(row uint64) []uint64 {
	words := uint64(codeconv.Words(c.Bits))
	return c.codes[row*words:][:words]
}
