package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// A collection is the items of one or more files, at one width.
type collection struct {
	items
	declaredBits int // as in reader.Width
	names        names
}

func (a *app) collect(ctx context.Context, args []argument) (*collection, error) {
	inputs, err := a.readAll(ctx, args, a.reading)
	if err != nil {
		return nil, err
	}
	return a.join(inputs)
}

// readAll returns the items of each file, whether or not it is an index.
func (a *app) readAll(ctx context.Context, args []argument, opts reader.Options) (inputs []*input, _ error) {
	for _, arg := range args {
		in, err := a.read(ctx, arg, opts)
		if err == nil {
			err = a.unpack(in)
		}
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

func (a *app) join(inputs []*input) (*collection, error) {
	width, err := a.unify(inputs...)
	if err != nil {
		return nil, err
	}
	return concatenate(inputs, width)
}

// concatenate uses up the items of files that are unified. With several, ids start with their file.
func concatenate(inputs []*input, width reader.Width) (*collection, error) {
	c := &collection{items: inputs[0].items(), declaredBits: width.Declared, names: inputs[0].names}
	c.bits = width.Bits
	if len(inputs) == 1 {
		return c, nil
	}
	c.names = nil
	for _, in := range inputs {
		c.names = c.names.with(in.names, c.names.end(), prefixOf(in.path))
	}
	total := int(c.names.end())
	if err := needMemory("joining the files", c.bytes(total)); err != nil {
		return nil, err
	}
	c.items = c.withRoom(total)
	for _, in := range inputs {
		c.append(in.items())
		in.setItems(items{})
	}
	return c, nil
}

// unify brings files to one width, and warns of what that had to guess. The result is that of codes.
func (a *app) unify(inputs ...*input) (reader.Width, error) {
	if a.item() == vectorItem {
		return reader.Width{}, unifyVectors(inputs)
	}
	files := make([]*reader.File, len(inputs))
	for i, in := range inputs {
		files[i] = in.File
	}
	width, err := reader.Unify(files...)
	for _, f := range files {
		a.tell(&f.Report)
	}
	return width, err
}

// unifyVectors gives empty files the dimension of the others, which must agree.
func unifyVectors(inputs []*input) error {
	first := inputs[0] // that has a dimension, if any has
	for _, in := range inputs {
		if first.dim == 0 {
			first = in
		}
		if in.dim != 0 && in.dim != first.dim {
			return fmt.Errorf("the dimensions differ: %s has vectors of %s, but %s has vectors of %d", first.Name, count(first.dim, "value"), in.Name, in.dim)
		}
	}
	for _, in := range inputs {
		in.dim = first.dim
	}
	return nil
}
