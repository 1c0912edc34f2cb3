package cleaned

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

// checkFolder allows a new folder, or an empty one that another can replace.
func checkFolder(out string) error {
	path, err := resolve(out)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	exists := err == nil
	// Spark and Dask call a folder of shards .parquet.
	isNamedAsFile := packing.ForName(out) != packing.None || kinds[suffixOf(out)] != "" && suffixOf(out) != ".parquet"
	switch {
	case !exists && !errors.Is(err, fs.ErrNotExist):
		return err
	case exists && !info.IsDir():
		return errors.New("it is a file, but several files give a folder; name a new one")
	case !exists && isNamedAsFile:
		return errors.New("it is named as a file, but several files give a folder, in which each keeps its name and compression")
	case exists && !isEmpty(path):
		return errors.New("the folder is not empty, and nothing in it is overwritten; name a new one")
	}

	probe, err := makeTemporary(filepath.Dir(path))
	if exists && (err != nil || !canReplace(path, info, probe)) {
		err = errors.New("the folder cannot be replaced in one step; name a new one inside it")
	}
	if probe != "" {
		_ = os.RemoveAll(probe) // it is empty and our own
	}
	return err
}

func isEmpty(folder string) bool {
	f, err := os.Open(folder)
	if err != nil {
		return false
	}
	defer f.Close() //nolint:errcheck // only read
	_, err = f.Readdirnames(1)
	return errors.Is(err, io.EOF)
}

// canReplace is false of the working directory, and of a mount point, which nothing can be moved into from beside it.
func canReplace(folder string, info fs.FileInfo, beside string) bool {
	if here, err := os.Stat("."); err == nil && os.SameFile(here, info) {
		return false
	}
	inside := filepath.Join(folder, filepath.Base(beside))
	return os.Rename(beside, inside) == nil && os.Remove(inside) == nil
}

// makeTemporary makes a hidden folder in another, with the permissions of any new one.
func makeTemporary(parent string) (string, error) {
	path := filepath.Join(parent, fmt.Sprintf(".coverlsh-folder-%016x.tmp", rand.Uint64()))
	if err := os.Mkdir(path, 0o777); err != nil {
		return "", err
	}
	return path, nil
}

// writeFolder fills a temporary folder beside out, and renames it.
func writeFolder(ctx context.Context, out string, inputs []*reader.Report, drop func(input, position int) bool) error {
	path, err := resolve(out)
	if err != nil {
		return errWriting(out, err)
	}
	temporary, err := makeTemporary(filepath.Dir(path))
	if err != nil {
		return errWriting(out, err)
	}
	inheritFolder(temporary, path)
	err = fill(ctx, temporary, inputs, drop)
	if err == nil {
		err = publish(temporary, path)
	}
	if err != nil {
		_ = os.RemoveAll(temporary) // the first error is the one to report
		return errWriting(out, err)
	}
	return nil
}

// inheritFolder lets the same users into a folder as into the empty one that it will replace, if there is one.
func inheritFolder(temporary, old string) {
	info, err := os.Stat(old)
	if err != nil {
		return
	}
	if f, err := os.Open(temporary); err == nil {
		osfile.Inherit(f, old, info)
		_ = f.Close() // nothing was written
	}
}

func publish(temporary, path string) error {
	// Remove takes a folder only if it is still empty.
	if info, err := os.Lstat(path); err == nil && info.IsDir() {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	if err := os.Rename(temporary, path); err != nil {
		return err
	}
	return osfile.SyncDir(filepath.Dir(path))
}

func fill(ctx context.Context, folder string, inputs []*reader.Report, drop func(input, position int) bool) error {
	names := nameShards(inputs)
	for i, in := range inputs {
		for _, shard := range in.Shards {
			if shard.IsWhole && shard.Len() > 0 && drop(i, shard.First) {
				continue
			}
			if err := createShard(ctx, filepath.Join(folder, names[shard]), shard, func(position int) bool { return drop(i, position) }); err != nil {
				return err
			}
		}
	}
	// A file may have changed while later ones were copied, or be dropped for what it no longer holds.
	for _, in := range inputs {
		for _, shard := range in.Shards {
			if err := shard.Unchanged(); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func createShard(ctx context.Context, path string, shard *reader.Shard, drop func(position int) bool) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := osfile.Create(path, 0o666)
	if err != nil {
		return err
	}
	err = writeShard(ctx, f, shard.Packing, shard, drop)
	if err == nil && !shard.IsWhole { // to sync each of a million small texts would take an hour
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	return err
}

// nameShards returns the path of each shard's copy, within the folder. One folder keeps its layout. Of several
// inputs, each keeps its own name, unless two would then be one: then all keep what their paths do not share.
func nameShards(inputs []*reader.Report) map[*reader.Shard]string {
	var all []*reader.Shard
	names := map[*reader.Shard]string{}
	for _, in := range inputs {
		root := sharedFolder(in.Shards)
		if info, err := os.Stat(in.Name); err == nil && info.IsDir() {
			root = absolute(in.Name)
			if len(inputs) > 1 {
				root = filepath.Dir(root)
			}
		}
		nameFrom(names, root, in.Shards)
		all = append(all, in.Shards...)
	}
	taken := map[string]bool{}
	for _, name := range names {
		taken[name] = true
	}
	if len(taken) < len(names) {
		nameFrom(names, sharedFolder(all), all)
	}
	return names
}

func nameFrom(names map[*reader.Shard]string, root string, shards []*reader.Shard) {
	for _, shard := range shards {
		names[shard] = "stdin"
		if shard.Path() == "" {
			continue
		}
		name, err := filepath.Rel(root, absolute(shard.Path()))
		if err != nil || !filepath.IsLocal(name) { // it is on another drive
			name = filepath.Base(shard.Path())
		}
		names[shard] = name
	}
}

// sharedFolder returns the deepest that holds all the shards.
func sharedFolder(shards []*reader.Shard) (shared string) {
	const separator = string(filepath.Separator)
	for _, shard := range shards {
		if shard.Path() == "" {
			continue
		}
		path := absolute(shard.Path())
		if shared == "" {
			shared = filepath.Dir(path)
		}
		for !strings.HasPrefix(path, shared+separator) && shared != filepath.Dir(shared) {
			shared = filepath.Dir(shared)
		}
	}
	return shared
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return filepath.Clean(path)
}
