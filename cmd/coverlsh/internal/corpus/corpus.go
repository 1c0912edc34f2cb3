// Package corpus turns files and folders of texts into MinHash signatures.
//
// A source cuts its input into records, one goroutine at a time. Workers take a
// batch of records each, find and sign their texts, and hand the batches to a
// collector in the order of the input. So the result does not depend on the number
// of workers. Buffers are reused, and only signatures and labels are allocated.
package corpus

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/index/minhash"
)

const (
	// DefaultShingle is the number of words in a shingle. With three, one changed
	// word in a hundred leaves a similarity of 0.94.
	DefaultShingle = 3
	// SignatureSize trades the error of an estimate, 0.045 at a similarity of 0.8,
	// against memory: a row takes under half of a text of 1 KB. Estimates are
	// multiples of 1/80, so each multiple of 0.05 is one.
	SignatureSize = 80
	// Recall is the minhash.Options.Recall that suits these signatures. At a threshold
	// of 0.8 it gives 13 bands, which cannot miss an estimate of 0.85 or more.
	Recall = 0.99
)

// Options settle what the input leaves open.
type Options struct {
	Column  string // the field of the texts, by name or in a table by number from 1; empty for "text"
	ID      string // the field of the ids likewise; empty to guess it, or "0" for row numbers
	Shingle int    // the words in a shingle; 0 for DefaultShingle
	SkipBad bool   // count bad rows instead of failing at the first
}

// Texts holds the signatures of one file or folder.
type Texts struct {
	Name       string
	Signatures []minhash.Signature
	IDs        reader.IDs

	Rows     int             // all that were numbered, those left out included
	Skipped  int             // bad rows, under SkipBad; Warnings count the others left out
	Problems []*reader.Error // the first few of them
	Warnings []string        // without the name
}

// Read reads JSON Lines, a JSON array of objects, or a table with a header, to its
// end. The name is for messages; every error is a *reader.Error.
func Read(ctx context.Context, name string, r io.Reader, opts Options) (*Texts, error) {
	src, err := openFile(r, opts)
	if err != nil {
		return nil, reader.Locate(name, err)
	}
	return read(ctx, name, src, opts)
}

// ReadFolder reads each file in and below a folder as one text, in order of name. It
// calls check, if not nil, before each file and from one goroutine at a time, and
// stops at its error. Every error is a *reader.Error.
func ReadFolder(ctx context.Context, path string, opts Options, check func() error) (*Texts, error) {
	src, err := openFolder(path, opts, check)
	if err != nil {
		return nil, reader.Locate(path, err)
	}
	return read(ctx, path, src, opts)
}

func openFile(r io.Reader, opts Options) (source, error) {
	content, err := text.Decompress(r)
	if err != nil {
		return nil, err
	}
	head, err := content.Peek(content.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	head = head[:min(len(head), text.SniffSize)]
	if err := refuseForeign(head); err != nil {
		return nil, err
	}
	decoded := text.Decode(content.Reader, text.Encoding{})
	w, err := newWindow(decoded)
	switch {
	case err != nil:
		return nil, err
	case isJSON(w.rest):
		return newObjects(w, opts), nil
	case isBinary(w.rest):
		return nil, fmt.Errorf("this is not text; %s", formats)
	}
	return newTable(w, opts)
}

const formats = "texts are read from JSON Lines, from CSV or TSV with a header, or from a folder of files"
