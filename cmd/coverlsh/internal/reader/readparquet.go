package reader

import (
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/parquet"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

func readParquet(s *source) (records.Table, error) {
	at, size, err := s.randomAccess()
	if err != nil {
		return nil, err
	}
	pages := &pageMeter{source: s, r: at, reached: size}
	f, err := parquet.Open(pages, size)
	if err != nil {
		return nil, err
	}
	pages.rewind()
	return f, nil
}

// A pageMeter is to a file that is read here and there what a meter and a room.Gauge are to a stream.
type pageMeter struct {
	source  *source
	r       io.ReaderAt
	reached int64 // the furthest place that counts as read
}

// rewind starts the progress, once the directory at the end of the file has been read.
// A file that was spooled has been counted already.
func (m *pageMeter) rewind() {
	if m.source.at != nil {
		m.reached = int64(m.source.Buffered())
	}
}

func (m *pageMeter) ReadAt(p []byte, offset int64) (int, error) {
	if err := m.source.ctx.Err(); err != nil {
		return 0, err
	}
	const worthChecking = 4 << 10
	if len(p) >= worthChecking {
		if err := room.Check(); err != nil {
			return 0, err
		}
	}
	if end := offset + int64(len(p)); end > m.reached {
		m.source.in.advance(end - m.reached)
		m.reached = end
	}
	return m.r.ReadAt(p, offset)
}

func copyParquet(dst io.Writer, s *source, rows int, drop func(row int) bool) error {
	at, size, err := s.randomAccess()
	if err != nil {
		return err
	}
	f, err := parquet.Open(at, size)
	if err != nil {
		return err
	}
	if f.Len() != int64(rows) {
		return errChanged
	}
	return f.Copy(s.ctx, dst, drop)
}
