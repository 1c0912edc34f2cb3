package hexfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync"

	"github.com/coverlsh/coverlsh/beam/internal/store"
)

const longestLine = 1 << 20

var errLongLine = fmt.Errorf("the line has %d bytes or more; end lines with LF or CRLF", longestLine)

// A lineReader reads the rows of one piece.
type lineReader struct {
	file   store.Reader
	stored *storedReader
	text   *bufio.Reader
	zipped *bufio.Reader // nil unless the file is gzipped

	at, end int64 // offsets in the text
	lines   int64 // read so far
	err     error
}

// A storedReader counts the bytes that come from the file, before they are unzipped.
type storedReader struct {
	io.Reader
	bytes int64
}

func (s *storedReader) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	s.bytes += int64(n)
	return n, err
}

func open(ctx context.Context, p Piece) (*lineReader, error) {
	files, err := store.Of(p.Path)
	if err != nil {
		return nil, err
	}
	// The byte before a piece shows whether a line starts with the piece.
	offset := max(p.Start-1, 0)
	file, err := files.Open(ctx, p.Path, offset)
	if err != nil {
		return nil, err
	}
	r := &lineReader{file: file, stored: &storedReader{Reader: file}, at: offset, end: p.End}
	r.text = buffered(r.stored)
	if p.Start == 0 {
		err = r.begin()
	} else {
		// This line belongs to an earlier piece.
		r.line()
		err = r.err
	}
	if err != nil {
		r.close()
		return nil, fmt.Errorf("%s: %w", p.Name, err)
	}
	return r, nil
}

// A file is opened at least twice, and may be far smaller than a buffer.
var buffers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, longestLine) }}

func buffered(source io.Reader) *bufio.Reader {
	b := buffers.Get().(*bufio.Reader)
	b.Reset(source)
	return b
}

// close ignores errors, since nothing was written.
func (r *lineReader) close() {
	_ = r.file.Close()
	buffers.Put(r.text)
	if r.zipped != nil {
		buffers.Put(r.zipped)
	}
}

// begin looks at the start of a file, and refuses what would be bad rows from first to last.
func (r *lineReader) begin() error {
	head, err := r.peek()
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		var unzipped *gzip.Reader
		if unzipped, err = gzip.NewReader(r.text); err != nil {
			return err
		}
		r.zipped, r.text = r.text, buffered(unzipped)
		head, err = r.peek()
	}
	switch {
	case err != nil:
	case otherPacking.MatchString(hex.EncodeToString(head)):
		err = errors.New("this is a zstd, bzip2, xz, zip or Parquet file, and must be lines of text, gzipped or not")
	case bytes.Count(head, []byte{0}) > len(head)/4:
		err = errors.New("this is UTF-16 or binary data, and must be lines of UTF-8 or ASCII, gzipped or not")
	}
	return err
}

// otherPacking matches, in hex, the start of a file in one of those formats.
var otherPacking = regexp.MustCompile(`^(28b52ffd|425a683.314159265359|fd377a585a00|504b0304|5041523115)`)

func (r *lineReader) peek() ([]byte, error) {
	head, err := r.text.Peek(64)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// consumed returns about how many stored bytes the lines so far took.
func (r *lineReader) consumed(p *Piece) int64 {
	if r.zipped == nil {
		return r.at - p.Start
	}
	ratio := float64(r.stored.bytes-int64(r.zipped.Buffered())) / float64(r.at+int64(r.text.Buffered()))
	return int64(float64(r.at) * ratio)
}

// line returns the next line. For one that is too long it returns longestLine bytes.
func (r *lineReader) line() (line []byte, ok bool) {
	line, err := r.text.ReadSlice('\n')
	r.at += int64(len(line))
	if err == nil {
		return line, true
	}
	if ok = len(line) > 0; errors.Is(err, bufio.ErrBufferFull) {
		for errors.Is(err, bufio.ErrBufferFull) {
			line, err = r.text.ReadSlice('\n')
			r.at += int64(len(line))
		}
		line = make([]byte, longestLine)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.err = err
		return nil, false
	}
	return line, ok
}

// row returns the next row of the piece, which lasts until the next call. After the last, see err.
// In a file with ids, which needs no row numbers, it returns comments too.
func (r *lineReader) row(p *Piece) (row []byte, ok bool) {
	for r.at < r.end {
		line, ok := r.line()
		if !ok {
			break
		}
		r.lines++
		// Any line may start with a byte-order mark, where files have been joined into one.
		if len(line) >= 3 && string(line[:3]) == "\xef\xbb\xbf" {
			line = line[3:]
		}
		if line = trim(line); len(line) > 0 && r.at != p.HeaderEnd && (p.HasIDs || !isComment(line)) {
			return line, true
		}
	}
	if r.err != nil {
		r.err = fmt.Errorf("%s: %w", p.Name, r.err)
	}
	return nil, false
}
