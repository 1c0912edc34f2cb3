package corpus

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

var (
	errBinary     = &omission{"file is not text and is left out", "files are not text and are left out"}
	errUnreadable = &omission{"file cannot be read and is left out", "files cannot be read and are left out"}
	errClosed     = &omission{"folder cannot be read and is left out", "folders cannot be read and are left out"}
	errHidden     = &omission{"hidden folder is left out", "hidden folders are left out"}
	errShard      = &omission{"file of JSON Lines counts as one text, unless it is named in place of its folder",
		"files of JSON Lines count as one text each, unless they are named in place of their folder"}
	// A link would be a duplicate of its target, which might then be the one deleted.
	errSpecial = &omission{"link or special file is left out", "links or special files are left out"}
)

// A fileError is why a file or folder is left out.
type fileError struct {
	reason *omission
	path   string
	cause  error // or nil
}

func (e *fileError) Error() string {
	if e.cause == nil {
		return strconv.Quote(e.path)
	}
	return fmt.Sprintf("%q (%v)", e.path, withoutPath(e.cause))
}

func (e *fileError) Unwrap() error { return e.reason }

func withoutPath(err error) error {
	if atPath := (*fs.PathError)(nil); errors.As(err, &atPath) {
		return atPath.Err
	}
	return err
}

// fileWeight stands for the size of a file, which is unknown until a worker opens it.
const fileWeight = batchBytes / 16

// A folder is a source of the paths of regular files, depth first and in order of name.
type folder struct {
	open     []listing // from the root to the folder at hand
	labelled bool
	check    func() error
	omitted  omissions
}

type listing struct {
	path    string
	entries []fs.DirEntry // that are still to come
}

func openFolder(path string, opts Options, check func() error) (*folder, error) {
	switch {
	case opts.Column != "":
		return nil, errors.New("-column names a field, but each file of a folder is one text")
	case opts.ID != "" && opts.ID != rowNumbers:
		return nil, errors.New("-id names a field, but the files of a folder go by their paths, or by numbers under -id 0")
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	return &folder{open: []listing{{path, entries}}, labelled: opts.ID == "", check: check}, nil
}

func (f *folder) warnings() []string { return f.omitted.appendTo(nil) }

func (f *folder) next() (record, error) {
	for len(f.open) > 0 {
		in := &f.open[len(f.open)-1]
		if len(in.entries) == 0 {
			f.open = f.open[:len(f.open)-1]
			continue
		}
		if f.check != nil {
			if err := f.check(); err != nil {
				return record{}, err
			}
		}
		entry := in.entries[0]
		in.entries = in.entries[1:]
		switch path := filepath.Join(in.path, entry.Name()); {
		case entry.Type().IsRegular():
			if ext := filepath.Ext(strings.TrimSuffix(path, ".gz")); ext == ".jsonl" || ext == ".ndjson" {
				f.omitted.add(errShard, func() string { return strconv.Quote(path) })
			}
			return record{data: []byte(path), weight: fileWeight}, nil
		case !entry.IsDir():
			f.leaveOut(&fileError{errSpecial, path, nil})
		case strings.HasPrefix(entry.Name(), "."):
			f.leaveOut(&fileError{errHidden, path, nil})
		default:
			if entries, err := os.ReadDir(path); err != nil {
				f.leaveOut(&fileError{errClosed, path, err})
			} else {
				f.open = append(f.open, listing{path, entries})
			}
		}
	}
	return record{}, io.EOF
}

func (f *folder) leaveOut(e *fileError) { f.omitted.add(e.reason, e.Error) }

func (f *folder) newParser() parser {
	// text.Decompress takes over a reader as large as its own, which spares one a file.
	l := &loader{in: bufio.NewReaderSize(nil, 64<<10)}
	return func(path []byte) (content, label []byte, err error) {
		if f.labelled {
			label = path
		}
		switch isText, err := l.load(string(path)); {
		case err != nil:
			return nil, nil, &fileError{errUnreadable, string(path), err}
		case !isText:
			return nil, nil, &fileError{errBinary, string(path), nil}
		}
		return bytes.TrimPrefix(l.content.Bytes(), []byte(text.BOM)), label, nil
	}
}

// A loader reads one file after another into the same memory.
type loader struct {
	in      *bufio.Reader
	content bytes.Buffer
}

// load reads no more than the start of a file that is not text.
func (l *loader) load(path string) (isText bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close() //nolint:errcheck // only read
	l.in.Reset(file)
	content, err := text.Decompress(l.in)
	if err != nil {
		return false, err
	}
	_, err = content.Peek(text.SniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	decoded := text.Decode(content.Reader, text.Encoding{})
	l.content.Reset()
	if _, err = l.content.ReadFrom(io.LimitReader(decoded, binarySample)); isBinary(l.content.Bytes()) {
		return false, nil
	}
	for size := binarySample; err == nil && l.content.Len() == size && size <= maxRecord; size = min(2*size, maxRecord+1) {
		if err = needText(2 * size); err == nil {
			_, err = l.content.ReadFrom(io.LimitReader(decoded, int64(min(size, maxRecord+1-size))))
		}
	}
	if l.content.Len() > maxRecord {
		return false, fmt.Errorf("it is over the limit of %d MiB", maxRecord>>20)
	}
	return true, err
}
