package reader

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/spool"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

// An Input is one argument of the command: a file, a stream, or a folder or glob of files.
// It holds a file open only while it reads it. Every error of reading is an *Error.
type Input struct {
	Name string
	// Progress, if not nil, is told how many bytes have been read, of a size that is 0 if unknown.
	// Calls do not overlap.
	Progress func(done, size int64)
	// Again says that the input will be read more than once, so that a pipe must be kept in a
	// temporary file. It is set before reading.
	Again bool

	file    *file    // unless it is many
	listing *listing // if it is
	started *source  // by Content

	done, size int64
}

// Open returns the input that a path names. If there is no such file, the path may be a glob.
func Open(path string) (*Input, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return &Input{Name: path, file: &file{name: path, path: path, info: info}}, nil
	}
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		pathErr.Op = "open"
	}
	l, err := list(path, err)
	if err != nil {
		return nil, err
	}
	return &Input{Name: path, listing: l}, nil
}

// NewInput returns the input that a stream gives from here on.
func NewInput(name string, r io.Reader) *Input {
	f := &file{name: name, stream: r}
	if open, ok := r.(*os.File); ok {
		info, err := open.Stat()
		start, seekErr := open.Seek(0, io.SeekCurrent)
		if err == nil && seekErr == nil && isRegular(info) {
			f.info = info
			f.section = io.NewSectionReader(open, start, max(info.Size()-start, 0))
		}
	}
	return &Input{Name: name, file: f}
}

// IsMany reports whether the input is a folder or a glob.
func (in *Input) IsMany() bool { return in.listing != nil }

// Path returns that of an input that is one regular file, or else "".
func (in *Input) Path() string {
	if in.file == nil || !isRegular(in.file.info) {
		return ""
	}
	return in.file.path
}

// Size returns the bytes of an input that is one regular file, or else 0.
func (in *Input) Size() int64 {
	if in.file == nil {
		return 0
	}
	return in.file.size()
}

// Content returns the content of an input that is not many. A caller may peek at it before it
// calls another method, or else read it.
func (in *Input) Content(ctx context.Context) (*Content, error) {
	if in.started == nil {
		in.begin([]*file{in.file})
		s, err := in.open(ctx, in.file)
		if err != nil {
			return nil, Locate(in.Name, err)
		}
		in.started = s
	}
	return in.started.Content, nil
}

// Rest closes the file that Content has opened, so that many inputs can wait for their turn.
// A stream that can be read only once stays as it is.
func (in *Input) Rest() {
	if in.started != nil && in.file.canRepeat() {
		in.started.close()
		in.started = nil
	}
}

// Close frees what the input holds. It leaves the stream of NewInput open.
func (in *Input) Close() {
	if in.started != nil {
		in.started.close()
		in.started = nil
	}
	if in.file != nil && in.file.spooled != nil {
		in.file.spooled.Close()
	}
}

// begin starts the progress of a pass over some files.
func (in *Input) begin(files []*file) {
	in.done = 0
	in.size = 0
	for _, f := range files {
		in.size += f.size()
	}
}

// eachSource opens the files in turn.
func (in *Input) eachSource(ctx context.Context, files []*file, read func(*source) error) error {
	if in.started == nil {
		in.begin(files)
	}
	for _, f := range files {
		s := in.started
		in.started = nil
		var err error
		if s == nil {
			s, err = in.open(ctx, f)
		}
		if err == nil {
			if err = read(s); err == nil {
				err = s.finishSpool()
			}
			s.close()
		}
		if err != nil {
			return Locate(f.name, err)
		}
	}
	return nil
}

// open undoes any compression, and ends the reading before the memory is full.
func (in *Input) open(ctx context.Context, f *file) (*source, error) {
	r, done, err := f.open()
	if err != nil {
		return nil, err
	}
	var stored io.Reader = &meter{ctx, in, r}
	var tee io.Reader
	if in.Again && !f.canRepeat() {
		if f.spooled, tee, err = spool.Tee(stored); err != nil {
			done()
			return nil, err
		}
		stored = tee
	}

	content, err := text.Decompress(stored)
	if err != nil {
		done()
		return nil, err
	}
	gauge := &room.Gauge{R: content.Reader, RowBytes: limits.JoinBytes, Share: in.share}
	content.Reader = bufio.NewReaderSize(gauge, content.Size())
	s := &source{Content: content, name: f.name, size: f.size(), in: in, file: f, ctx: ctx, tee: tee, closers: []func(){done}}
	if content.Compression == "" && f.canRepeat() {
		s.at, _ = r.(io.ReaderAt)
		s.path = f.path
	}
	return s, nil
}

func (in *Input) share() float64 {
	if in.size == 0 {
		return 0
	}
	return float64(in.done) / float64(in.size)
}

// A meter reports the progress of reading, and ends it with the context.
type meter struct {
	ctx context.Context
	in  *Input
	r   io.Reader
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.r.Read(p)
	m.in.advance(int64(n))
	return n, err
}

func (in *Input) advance(bytes int64) {
	in.done += bytes
	if in.Progress != nil {
		in.Progress(in.done, in.size)
	}
}

// A file is one file or stream of an input.
type file struct {
	name   string
	path   string      // unless it is a stream
	stream io.Reader   // or nil
	info   fs.FileInfo // from before it was first read; nil for a stream that is no file

	section *io.SectionReader // all of a stream that can be read again
	spooled *spool.File
}

// isRegular is false of the files in /proc, which claim to be empty.
func isRegular(info fs.FileInfo) bool {
	return info != nil && info.Mode().IsRegular() && info.Size() > 0
}

func (f *file) canRepeat() bool {
	return f.section != nil || f.stream == nil && f.info.Mode().IsRegular()
}

func (f *file) size() int64 {
	switch {
	case f.section != nil:
		return f.section.Size()
	case isRegular(f.info):
		return f.info.Size()
	}
	return 0
}

// open returns the bytes of the file from its start, and a function that closes it.
func (f *file) open() (r io.Reader, done func(), _ error) {
	switch {
	case f.section != nil:
		return io.NewSectionReader(f.section, 0, f.section.Size()), func() {}, nil
	case f.stream != nil:
		return f.stream, func() {}, nil
	}
	open, err := osfile.Open(f.path)
	if err != nil {
		return nil, nil, withoutPath(err)
	}
	return open, func() { _ = open.Close() }, nil // only read
}

func withoutPath(err error) error {
	if atPath := (*fs.PathError)(nil); errors.As(err, &atPath) {
		return atPath.Err
	}
	return err
}

var errChanged = errors.New("the file has changed since it was first read")

// unchanged returns an error unless the file can be read again, and is as it was.
func (f *file) unchanged() error {
	var now fs.FileInfo
	var err error
	switch open, isOpen := f.stream.(*os.File); {
	case f.spooled != nil && f.section != nil:
		return nil
	case !f.canRepeat():
		return errors.New("it cannot be read twice")
	case isOpen:
		now, err = open.Stat()
	default:
		now, err = os.Stat(f.path)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errChanged, withoutPath(err))
	}
	if now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime()) || !os.SameFile(now, f.info) {
		return errChanged
	}
	return nil
}

// A source is a file that is being read.
type source struct {
	*Content
	name string
	size int64  // on disk, or 0 if unknown
	path string // if a command could read the content from there

	ctx     context.Context
	in      *Input
	file    *file
	shard   *Shard      // once its format is known
	at      io.ReaderAt // the content, if it is at hand in that form
	tee     io.Reader   // what is left of a pipe that is being spooled
	closers []func()
}

// finishSpool makes a pipe that is being spooled a file that can be read again.
func (s *source) finishSpool() error {
	if s.tee == nil {
		return nil
	}
	if err := s.file.spooled.Finish(s.tee); err != nil {
		return err
	}
	s.tee = nil
	s.file.section = s.file.spooled.SectionReader
	return nil
}

// randomAccess returns all of the content, of which none may have been read yet.
func (s *source) randomAccess() (io.ReaderAt, int64, error) {
	if s.at != nil {
		return s.at, s.size, nil
	}
	if s.tee != nil && s.Compression == "" {
		err := s.finishSpool()
		return s.file.section, s.file.size(), err
	}
	spooled, err := spool.Copy(s.Reader)
	if err != nil {
		return nil, 0, err
	}
	s.closers = append(s.closers, spooled.Close)
	return spooled, spooled.Size(), nil
}

func (s *source) close() {
	for _, done := range s.closers {
		done()
	}
}
