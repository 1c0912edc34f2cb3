package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
)

// An output is the files Folder/Base-NNNNN.tsv. Drafts lie beside them under hidden names, which
// OUT* does not match. Job tells the drafts of this run from those of any other.
type output struct{ Folder, Base, Job string }

// newOutput refuses a prefix that has files already, since they would mix with the new ones.
func newOutput(ctx context.Context, prefix string) (output, error) {
	folder, base := filepath.Split(prefix)
	if hexfile.IsLocal(prefix) {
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
		return o, fmt.Errorf("%s exists: remove the output of the earlier run, or give another -o", written[0])
	}
	return o, nil
}

func (o output) name(number int) string {
	return fmt.Sprintf("%s%s-%05d.tsv", o.Folder, o.Base, number)
}

func (o output) draftPrefix() string { return o.Folder + "." + o.Base + "-" + o.Job + "-" }

func (o output) written(ctx context.Context) ([]string, error) {
	return hexfile.List(ctx, literal(o.Folder+o.Base)+"-[0-9][0-9][0-9][0-9][0-9]*.tsv")
}

// literal returns a glob that matches only name.
func literal(name string) string {
	if hexfile.IsLocal(name) && !os.IsPathSeparator('\\') {
		name = strings.ReplaceAll(name, `\`, `\\`)
	}
	return strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]").Replace(name)
}

// A draft is the pairs from one attempt at a task. It has no file until it is written to.
type draft struct {
	name string
	fs   filesystem.Interface
	file io.WriteCloser
}

func (o output) newDraft(task int64) *draft {
	return &draft{name: fmt.Sprintf("%s%07d-%s.tmp", o.draftPrefix(), task, rand.Text()[:10])}
}

func (d *draft) write(ctx context.Context, text []byte) error {
	if d.file == nil {
		fs, err := filesystem.New(ctx, d.name)
		if err != nil {
			return err
		}
		file, err := fs.OpenWrite(ctx, d.name)
		if err != nil {
			return errors.Join(err, fs.Close())
		}
		d.fs, d.file = fs, file
	}
	_, err := d.file.Write(text)
	return err
}

func (d *draft) close() error {
	if d.file == nil {
		return nil
	}
	return errors.Join(d.file.Close(), d.fs.Close())
}

// publish numbers the drafts from 0, and may be repeated. Number 0 comes last, so that it shows
// the output to be whole. It is empty if there are no pairs.
func (o output) publish(ctx context.Context, drafts []string) (err error) {
	if len(drafts) == 0 {
		empty := o.newDraft(0)
		if err := errors.Join(empty.write(ctx, nil), empty.close()); err != nil {
			return err
		}
		drafts = []string{empty.name}
	}
	fs, err := filesystem.New(ctx, o.Folder)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, fs.Close()) }()
	for number, name := range slices.Backward(slices.Sorted(slices.Values(drafts))) {
		if err := filesystem.Rename(ctx, fs, name, o.name(number)); err != nil {
			// An earlier attempt has renamed it if the draft is gone and the file is there.
			_, noDraft := fs.Size(ctx, name)
			if _, noFile := fs.Size(ctx, o.name(number)); noDraft == nil || noFile != nil {
				return err
			}
		}
	}
	return o.removeDrafts(ctx)
}

// removeDrafts removes what failed attempts have left.
func (o output) removeDrafts(ctx context.Context) error {
	drafts, err := hexfile.List(ctx, literal(o.draftPrefix())+"*.tmp")
	if err != nil || len(drafts) == 0 {
		return err
	}
	fs, err := filesystem.New(ctx, o.Folder)
	if err != nil {
		return err
	}
	if remover, ok := fs.(filesystem.Remover); ok {
		for _, name := range drafts {
			err = errors.Join(err, remover.Remove(ctx, name))
		}
	}
	return errors.Join(err, fs.Close())
}
