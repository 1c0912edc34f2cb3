package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/coverlsh/coverlsh/index"
)

func (a *app) build(ctx context.Context, files []string) error {
	if err := a.needRadius(); err != nil {
		return err
	}
	if err := checkDestination(a.out, files); err != nil {
		return err
	}
	c, err := a.collect(ctx, files)
	if err != nil {
		return err
	}
	if c.Bits == 0 {
		return errors.New("there are no codes to index; for an empty index, give its width with -bits")
	}
	opts := a.indexOptions("indexing", c.Bits)
	opts.Metadata = encodeMetadata(c.names, c.Declared)
	ix, err := index.Build(ctx, c.codes, nil, opts)
	if err != nil {
		return err
	}
	a.stderr.begin("saving")
	a.unfinished.Lock()
	defer a.unfinished.Unlock()
	if err = ctx.Err(); err == nil {
		err = ix.Save(a.out)
	}
	return errors.Join(err, ix.Close())
}

// checkDestination finds, before the long work, what would fail or lose data.
func checkDestination(out string, files []string) error {
	if out == "" || out == stdinName {
		return usagef("-o must name the file to save the index in")
	}
	if _, err := os.Stat(filepath.Dir(out)); err != nil {
		return fmt.Errorf("cannot save %s: %w", out, err)
	}
	target, err := os.Stat(out)
	if err != nil {
		return nil // it is new, or Save will say what is wrong
	}
	if !target.Mode().IsRegular() {
		return fmt.Errorf("cannot save %s: it exists and is not a regular file", out)
	}
	for _, path := range files {
		source, err := os.Stat(path)
		if path == stdinName {
			source, err = os.Stdin.Stat()
		}
		if err == nil && os.SameFile(source, target) {
			return usagef("-o %s would replace one of the input files", out)
		}
	}
	return nil
}
