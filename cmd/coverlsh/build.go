package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

func (a *app) build(ctx context.Context, files []string) error {
	if err := a.needMeasure(); err != nil && a.k == 0 {
		return err
	}
	if a.out == "" || a.out == stdinName {
		return usagef("-o must name the file to save the index in")
	}
	args, err := a.locateForSaving(files)
	if err != nil {
		return err
	}
	c, err := a.collect(ctx, args)
	if err != nil {
		return err
	}
	switch {
	case c.hasWidth():
	case a.item() == vectorItem:
		return errors.New("there are no vectors to index")
	default:
		return errors.New("there are no codes to index; for an empty index, give its width with -bits")
	}
	return a.save(ctx, c, nil)
}

// save indexes a collection, which it uses up, and saves that as a.out. Nil ids are its positions.
func (a *app) save(ctx context.Context, c *collection, ids []uint64) error {
	metadata, err := encodeMetadata(c.names, c.declaredBits)
	if err != nil {
		return err
	}
	ix, err := a.newIndex(ctx, c.items, ids, metadata)
	if err != nil {
		return err
	}
	a.stderr.begin("saving")
	a.unfinished.Lock()
	defer a.unfinished.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	return ix.Save(a.out)
}

// locateForSaving is locateAll for the inputs of a.out. It finds, before the long work, what would
// fail or lose data.
func (a *app) locateForSaving(files []string) ([]argument, error) {
	if _, err := os.Stat(filepath.Dir(a.out)); err != nil {
		return nil, fmt.Errorf("cannot save %s: %w", a.out, err)
	}
	target, err := os.Stat(a.out)
	if err != nil {
		return a.locateAll(files) // it is new, or Save will say what is wrong
	}
	if !target.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot save %s: it exists and is not a regular file", a.out)
	}
	args, err := a.locateAll(files)
	for _, arg := range args {
		if _, isInput := arg.Holds(target); isInput {
			return nil, usagef("saving %s would replace one of the input files", a.out)
		}
	}
	return args, err
}
