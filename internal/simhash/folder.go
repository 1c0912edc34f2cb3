package simhash

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/coverlsh/coverlsh/internal/parallel"
)

// maxFileSize leaves out logs and dumps, which would swamp the rest.
const maxFileSize = 16 << 20

// A Corpus holds the paragraphs of a folder, in order of path and line.
type Corpus struct {
	Codes      []uint64 // one for each paragraph
	Places     []Place  // where each begins
	Files      int      // text files read
	Unreadable int      // files and folders that could not be read
}

// A Place is where a paragraph begins.
type Place struct {
	Path string // relative to the folder
	Line int    // from 1
}

// Folder hashes each paragraph, a run of non-blank lines with at least MinWords
// distinct words, of the text files under root. It passes over binary files,
// files above 16 MiB, and links and names that begin with a dot below root.
func Folder(ctx context.Context, root string) (*Corpus, error) {
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return nil, err
	}
	all := new(Corpus)
	paths, err := all.list(ctx, root)
	if err != nil {
		return nil, err
	}
	parts := make([]Corpus, len(paths))
	hashers := make([]hasher, runtime.GOMAXPROCS(0))
	err = parallel.For(ctx, len(hashers), len(paths), func(worker, i int) { parts[i] = hashers[worker].file(root, paths[i]) })
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		all.Codes = append(all.Codes, p.Codes...)
		all.Places = append(all.Places, p.Places...)
		all.Files += p.Files
		all.Unreadable += p.Unreadable
	}
	return all, nil
}

// list returns the files to read, relative to root.
func (c *Corpus) list(ctx context.Context, root string) (paths []string, err error) {
	err = filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		switch {
		case path == root && err == nil && !d.IsDir():
			return fmt.Errorf("%s is not a folder", root)
		case path == root:
			return err
		case err != nil:
			c.Unreadable++
		case strings.HasPrefix(d.Name(), "."):
			if d.IsDir() {
				return fs.SkipDir
			}
		case d.Type().IsRegular():
			if info, err := d.Info(); err == nil && info.Size() > maxFileSize {
				break
			}
			rel, err := filepath.Rel(root, path)
			if err != nil {
				return err
			}
			paths = append(paths, rel)
		}
		return ctx.Err()
	})
	return paths, err
}

func (h *hasher) file(root, path string) Corpus {
	text, err := os.ReadFile(filepath.Join(root, path))
	if err != nil {
		return Corpus{Unreadable: 1}
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return Corpus{}
	}
	c := Corpus{Files: 1}
	var start, end, line, first int // the open paragraph is text[start:end], from line first
	flush := func() {
		if start == end {
			return
		}
		if code, words := h.sum(text[start:end]); words >= MinWords {
			c.Codes = append(c.Codes, code)
			c.Places = append(c.Places, Place{path, first + 1})
		}
	}
	for l := range bytes.Lines(text) {
		line++
		if len(bytes.TrimSpace(l)) == 0 {
			flush()
			start, first = end+len(l), line
		}
		end += len(l)
	}
	flush()
	return c
}
