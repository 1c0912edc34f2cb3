package cleaned

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/internal/atomicfile"
)

// Check is called before the inputs are read, and after their Again is set. It refuses an out that cannot
// be written, that would harm an input or one of the other paths, or whose name promises another format.
func Check(ctx context.Context, out string, inputs []*reader.Input, others []string) error {
	if out == "-" {
		return errors.New("-o must name a file or a folder, as standard output lists what is dropped")
	}
	if err := checkApart(out, inputs, others); err != nil {
		return fmt.Errorf("-o %s %w", out, err)
	}
	if len(inputs) > 1 || inputs[0].IsMany() {
		if err := checkFolder(out); err != nil {
			return fmt.Errorf("-o %s: %w", out, withoutPath(err))
		}
	} else if err := checkFile(out); err != nil {
		return fmt.Errorf("-o %s: %w", out, withoutPath(err))
	}
	for _, in := range inputs {
		if in.IsMany() {
			continue
		}
		suffix, err := in.Suffix(ctx)
		if err != nil {
			return err
		}
		if len(inputs) == 1 {
			return checkSuffix(out, in.Name, suffix)
		}
	}
	return nil
}

func withoutPath(err error) error {
	if atPath := (*fs.PathError)(nil); errors.As(err, &atPath) {
		return atPath.Err
	}
	return err
}

// checkApart compares files, not names, so no link and no spelling gets past it.
func checkApart(out string, inputs []*reader.Input, others []string) error {
	inputs = slices.Clone(inputs)
	for _, path := range others {
		if path == "-" {
			inputs = append(inputs, reader.NewInput("standard input", os.Stdin))
		} else if in, err := reader.Open(path); err == nil { // else reading it will say what is wrong
			inputs = append(inputs, in)
		}
	}
	target, targetErr := os.Stat(out)
	above := foldersAbove(out)
	for _, in := range inputs {
		if folder, err := os.Stat(in.Name); err == nil && in.IsMany() {
			isFolder := func(info fs.FileInfo) bool { return os.SameFile(info, folder) }
			if targetErr == nil && isFolder(target) || slices.ContainsFunc(above, isFolder) {
				return fmt.Errorf("is or lies in the input %s; write it elsewhere", in.Name)
			}
		}
		if targetErr != nil {
			continue
		}
		if name, ok := in.Holds(target); ok {
			return fmt.Errorf("is the input %s, which is never overwritten; write it elsewhere", name)
		}
	}
	return nil
}

// foldersAbove returns those that hold what the path leads to.
func foldersAbove(path string) (folders []fs.FileInfo) {
	path, err := resolve(path)
	if err != nil {
		return nil // it cannot be written either
	}
	for parent := filepath.Dir(path); parent != path; parent = filepath.Dir(path) {
		if info, err := os.Stat(parent); err == nil {
			folders = append(folders, info)
		}
		path = parent
	}
	return folders
}

// resolve returns an absolute path without links. Only its folder must exist.
func resolve(path string) (string, error) {
	for len(path) > 1 && endsInSeparator(path) {
		path = path[:len(path)-1]
	}
	path, err := atomicfile.Follow(path)
	if err != nil {
		return "", err
	}
	if !filepath.IsAbs(path) {
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = here + string(filepath.Separator) + path // to join them would clean away a link before ".."
	}
	folder, name := filepath.Split(path)
	if folder, err = filepath.EvalSymlinks(folder); err != nil {
		return "", err
	}
	return filepath.Join(folder, name), nil
}

func endsInSeparator(path string) bool { return path != "" && os.IsPathSeparator(path[len(path)-1]) }

func checkFile(out string) error {
	info, err := os.Stat(out)
	switch {
	case err == nil && info.IsDir(), endsInSeparator(out):
		return errors.New("it is a folder, but one input gives one file; name that")
	case err == nil && !info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	path, err := resolve(out)
	if err != nil {
		return err
	}
	probe, err := makeTemporary(filepath.Dir(path))
	if err != nil {
		return err
	}
	return os.Remove(probe)
}

// kinds has the suffixes that promise a format. Those of one kind may stand for each other.
var kinds = map[string]string{
	".parquet": "Parquet", ".pq": "Parquet", ".npy": "a NumPy array", ".npz": "a NumPy archive", ".fvecs": "fvecs",
	".json": "JSON", ".jsonl": "JSON", ".ndjson": "JSON", ".csv": "a table", ".tsv": "a table", ".fps": "FPS", ".txt": "text",
}

// otherPackings are the suffixes of compression that is not written.
var otherPackings = []string{".xz", ".bz2", ".lz4", ".br", ".zip", ".7z", ".tar", ".tgz"}

func suffixOf(name string) string { return strings.ToLower(filepath.Ext(packing.TrimSuffix(name))) }

// checkSuffix refuses a name that asks for a conversion. The input has the suffix of its binary format, or none for a text.
func checkSuffix(out, input, binarySuffix string) error {
	wanted := suffixOf(out)
	if slices.Contains(otherPackings, wanted) {
		return fmt.Errorf("-o %s: %s is not written; .gz and .zst are", out, wanted)
	}
	if kinds[wanted] == "" || wanted == suffixOf(input) {
		return nil
	}
	has := kinds[binarySuffix]
	if binarySuffix == "" {
		has = "text"
		if named := suffixOf(input); !reader.IsBinarySuffix(named) && kinds[named] != "" {
			has = kinds[named]
		}
	}
	// Any text may be called .txt, and one of no known kind anything that a text is called.
	bothTexts := binarySuffix == "" && !reader.IsBinarySuffix(wanted)
	if kinds[wanted] == has || bothTexts && (has == "text" || wanted == ".txt") {
		return nil
	}
	return fmt.Errorf("-o %s: the name stands for %s, but %s is %s, and -o keeps the format", out, kinds[wanted], input, has)
}
