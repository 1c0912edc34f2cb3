// Package spool keeps a stream in a temporary file, for readers that must seek or read twice.
package spool

import (
	"fmt"
	"io"
	"os"
)

// A File holds a whole stream. Where the system allows it, it has no name, and so outlasts no kill.
type File struct {
	*io.SectionReader
	file    *os.File
	hasName bool
}

// Copy reads r to its end.
func Copy(r io.Reader) (*File, error) {
	f, tee, err := Tee(r)
	if err != nil {
		return nil, err
	}
	if err := f.Finish(tee); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Tee returns an empty file, and a reader of r that copies into it. The file can be read after Finish.
func Tee(r io.Reader) (*File, io.Reader, error) {
	file, err := os.CreateTemp("", "coverlsh-*")
	if err != nil {
		return nil, nil, explain(err)
	}
	f := &File{file: file, hasName: os.Remove(file.Name()) != nil}
	return f, io.TeeReader(r, writer{file}), nil
}

// Finish reads what is left of the reader that Tee has returned.
func (f *File) Finish(tee io.Reader) error {
	if _, err := io.Copy(io.Discard, tee); err != nil {
		return err
	}
	size, err := f.file.Seek(0, io.SeekCurrent)
	if err != nil {
		return explain(err)
	}
	f.SectionReader = io.NewSectionReader(f.file, 0, size)
	return nil
}

// Close frees the space.
func (f *File) Close() {
	_ = f.file.Close() // nothing in it is wanted
	if f.hasName {
		_ = os.Remove(f.file.Name())
	}
}

// A writer tells its own errors from those of the stream.
type writer struct{ file *os.File }

func (w writer) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	if err != nil {
		return n, explain(err)
	}
	return n, nil
}

func explain(err error) error {
	return fmt.Errorf("cannot keep the input in a temporary file (TMPDIR chooses the folder): %w", err)
}
