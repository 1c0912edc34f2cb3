package main

import (
	"context"
	"io"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// eachBurst passes answer the codes of a file, at one width with base. Given a notation, it does so
// whenever a pipe has had more lines, so that a program can wait for the answer to each.
func (a *app) eachBurst(ctx context.Context, path string, base *input, answer func(*input) error) error {
	s, err := a.openStream(ctx, path)
	if err != nil {
		return err
	}
	defer s.close()
	opts := a.queryReading()
	if opts.Notation != 0 && s.size == 0 {
		a.stderr.begin("") // the wait may be long, and is no work
		s.r, err = reader.Follow(s.name, newPipe(ctx, s.r), opts, base.File, func(f *reader.File) error {
			a.warnOf(base.File, f)
			a.reportBad(f.Name, f.Problems, f.Skipped)
			return answer(&input{File: f, names: namesOf(f.Len(), f.IDs)})
		})
		if s.r == nil {
			return err
		}
	}
	in, err := a.read(s, opts)
	if err == nil {
		err = in.unpack()
	}
	if err == nil {
		_, err = a.unify(base, in)
	}
	if err != nil {
		return err
	}
	return answer(in)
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
