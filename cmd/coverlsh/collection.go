package main

import (
	"context"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// A collection is the items of one or more files, at one width.
type collection struct {
	items
	declaredBits int // as in reader.Width
	names        names
}

func (a *app) collect(ctx context.Context, paths []string) (*collection, error) {
	inputs, err := a.readAll(ctx, paths)
	if err != nil {
		return nil, err
	}
	return a.join(inputs, paths)
}

// readAll returns the items of each file, whether or not it is an index.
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
	return concatenate(inputs, paths, width)
}

// concatenate returns the items of files that are unified. With several, ids start with their file.
func concatenate(inputs []*input, paths []string, width reader.Width) (*collection, error) {
	c := &collection{items: inputs[0].items(), declaredBits: width.Declared, names: inputs[0].names}
	c.bits = width.Bits
	if len(inputs) == 1 {
		return c, nil
	}
	c.names = nil
	for i, in := range inputs {
		c.names = c.names.with(in.names, c.names.end(), prefixOf(paths[i]))
	}
	total := int(c.names.end())
	if err := needMemory("joining the files", c.bytes(total)); err != nil {
		return nil, err
	}
	c.items = c.withRoom(total)
	for _, in := range inputs {
		c.append(in.items())
	}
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
