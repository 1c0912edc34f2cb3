package main

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// eachBurst passes answer the items of a file, at one width with base. Given a notation, it does so
// whenever a pipe has had more lines, so that a program can wait for the answer to each.
func (a *app) eachBurst(ctx context.Context, path string, base *input, answer func(*input) error) error {
	arg, err := a.locate(path)
	if err != nil {
		return err
	}
	opts := a.queryReading()
	opts.BaseBits = base.Nominal()
	if opts.Notation != 0 && a.isPipe(path) {
		source := a.stdin
		if path != stdinName {
			f, err := os.Open(path)
			if err != nil {
				return err
			}
			defer f.Close() //nolint:errcheck // only read
			source = f
		}
		a.stderr.begin("") // the wait may be long, and is no work
		whole, err := reader.Follow(arg.Name, newPipe(ctx, source), opts, base.File, func(f *reader.File) error {
			a.tell(&base.Report)
			a.tell(&f.Report)
			return answer(&input{File: f, names: namesOf(f.Len(), f.IDs)})
		})
		if whole == nil {
			return err
		}
		arg.Input = reader.NewInput(arg.Name, whole) // its format has no lines to follow
		defer arg.Close()
	}
	in, err := a.read(ctx, arg, opts)
	if err == nil {
		err = a.unpack(in)
	}
	if err == nil {
		_, err = a.unify(base, in)
	}
	if err != nil {
		return err
	}
	return answer(in)
}

// isPipe reports whether an argument may pause before its end.
func (a *app) isPipe(path string) bool {
	info, err := os.Stat(path)
	if path == stdinName {
		f, isFile := a.stdin.(*os.File)
		if !isFile {
			return true
		}
		info, err = f.Stat()
	}
	return err == nil && !info.IsDir() && !info.Mode().IsRegular()
}

// A pipe reads ahead, so that it can tell when its writer has paused.
type pipe struct {
	chunks  chan []byte // closed once err is set
	err     error
	pending []byte
}

func newPipe(ctx context.Context, r io.Reader) *pipe {
	p := &pipe{chunks: make(chan []byte, 4)}
	go func() {
		defer close(p.chunks)
		for buffer := make([]byte, 64<<10); p.err == nil; {
			var n int
			if n, p.err = r.Read(buffer); n == 0 {
				continue
			}
			select {
			case p.chunks <- append([]byte(nil), buffer[:n]...):
			case <-ctx.Done():
				p.err = ctx.Err()
			}
		}
	}()
	return p
}

// Pauses reports whether nothing comes for the given time, not even the end.
func (p *pipe) Pauses(wait time.Duration) bool {
	if len(p.pending) > 0 {
		return false
	}
	select {
	case p.pending = <-p.chunks:
		return false
	case <-time.After(wait):
		return true
	}
}

func (p *pipe) Read(b []byte) (int, error) {
	if len(p.pending) == 0 {
		if p.pending = <-p.chunks; p.pending == nil {
			return 0, p.err
		}
	}
	n := copy(b, p.pending)
	p.pending = p.pending[n:]
	return n, nil
}
