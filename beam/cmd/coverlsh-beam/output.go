package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/beam/internal/store"
)

// An output is the files Folder/Base-NNNNN.tsv. Drafts lie beside them under hidden names, which
// OUT* does not match. Job tells the drafts of this run from those of any other.
type output struct{ Folder, Base, Job string }

// newOutput refuses a prefix that has files already, since they would mix with the new ones.
func newOutput(ctx context.Context, prefix string) (output, error) {
	folder, base := filepath.Split(prefix)
	if store.IsLocal(prefix) {
		absolute, err := filepath.Abs(folder)
		if err != nil {
			return output{}, err
		}
		folder = strings.TrimSuffix(absolute, string(filepath.Separator)) + string(filepath.Separator)
	}
	o := output{folder, base, rand.Text()[:10]}
	switch {
	case base == "" || base == "." || base == ".." || strings.HasSuffix(folder, "://"):
		return o, usagef("-o %s names a folder: add the start of a file name, as in -o out/pairs", prefix)
	case !utf8.ValidString(folder + base):
		return o, usagef("the path of -o must be UTF-8")
	}
	written, err := o.written(ctx)
	if err != nil {
		return o, err
	}
	if len(written) > 0 {
		return o, fmt.Errorf("%s exists: remove the output of the earlier run, or give another -o", written[0].Name)
	}
	return o, nil
}

func (o output) name(number int) string {
	return fmt.Sprintf("%s%s-%05d.tsv", o.Folder, o.Base, number)
}

func (o output) draftPrefix() string { return o.Folder + "." + o.Base + "-" + o.Job + "-" }

// numbered matches what follows Base in the name of a file of the output.
var numbered = regexp.MustCompile(`^-[0-9]{5,}\.tsv$`)

// written returns the files that have the output's names, whichever job wrote them.
func (o output) written(ctx context.Context) ([]store.Entry, error) {
	prefix := o.Folder + o.Base
	entries, err := list(ctx, prefix)
	isOtherFile := func(entry store.Entry) bool { return !numbered.MatchString(entry.Name[len(prefix):]) }
	return slices.DeleteFunc(entries, isOtherFile), err
}

// drafts returns the drafts of this job, from all attempts.
func (o output) drafts(ctx context.Context) ([]store.Entry, error) { return list(ctx, o.draftPrefix()) }

func list(ctx context.Context, prefix string) ([]store.Entry, error) {
	files, err := store.Of(prefix)
	if err != nil {
		return nil, err
	}
	return files.List(ctx, prefix)
}

// isWhole reports whether the file that is published last exists.
func (o output) isWhole(ctx context.Context) (bool, error) {
	files, err := store.Of(o.Folder)
	if err != nil {
		return false, err
	}
	return exists(ctx, files, o.name(0))
}

func exists(ctx context.Context, files store.Store, name string) (bool, error) {
	_, err := files.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// A draft is the pairs from one attempt at a task. It has no file until it is written to.
type draft struct {
	name string
	file io.WriteCloser
}

func (o output) newDraft(task int64) *draft {
	return &draft{name: fmt.Sprintf("%s%07d-%s.tmp", o.draftPrefix(), task, rand.Text()[:10])}
}

func (d *draft) write(ctx context.Context, text []byte) error {
	if d.file == nil {
		files, err := store.Of(d.name)
		if err != nil {
			return err
		}
		d.file, err = files.Create(ctx, d.name)
		if err != nil {
			return err
		}
	}
	_, err := d.file.Write(text)
	return err
}

func (d *draft) close() error {
	if d.file == nil {
		return nil
	}
	return d.file.Close()
}
