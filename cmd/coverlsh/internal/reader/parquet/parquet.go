// Package parquet reads the rows of a Parquet file, and copies a file without some of its rows.
//
// A file is a run of row groups, and a footer with the schema and the place of everything. A row group
// has a chunk for each leaf of the schema, and a chunk is a run of compressed pages. A page holds entries.
// Each has a repetition level, which says at what depth of lists it starts a new element (0 starts a row),
// a definition level, which says how much of its path is not null, and, if all of that is, a value.
//
// A column holds one unpacked page at a time, and what is unpacked is held to a budget that the file's own size sets.
//
// parquet-go's subpackages decode and encode the footer and the page headers, unpack bits and differences, and
// encode runs. They allocate whatever a count claims, and a Go process cannot recover from that, so each count is
// first checked against the bytes that are there. The codecs come from libraries too. The rest is written here:
//
//   - The walk over pages, the assembly of rows and the copy. parquet-go has those only in its root package, which
//     imports net/http. That links the command to libc, and it then cannot start under a small ulimit -d.
//   - The headers of runs. Package rle expands all of a page at once, and refuses a run of over 2^24 entries,
//     which DuckDB writes for a column of vectors.
//   - The cutting of a page into values. Package plain panics on a length that overruns the page, package delta
//     expands all the shared prefixes of a page at once, and package bytestreamsplit lacks widths other than 4 and 8.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	trailerSize    = 8 // the footer's length and the magic
)

// Is reports whether head is the start of a Parquet file. A text may start with the same
// four letters, but a page header or a footer then has a control character.
func Is(head []byte) bool {
	if !bytes.HasPrefix(head, []byte(magic)) && !bytes.HasPrefix(head, []byte(encryptedMagic)) {
		return false
	}
	const telling = 16
	return bytes.ContainsFunc(head[:min(len(head), telling)], isControl)
}

func isControl(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// A File is an open Parquet file. It serves one walk at a time.
type File struct {
	r       io.ReaderAt
	size    int64
	dataEnd int64 // where the footer starts
	footer  footer
	members map[int16]member // of the footer
	rows    int64
	schema
	last *assembler // or nil
}

var errEncrypted = errors.New("the Parquet file is encrypted")

func damaged(format string, args ...any) error {
	return fmt.Errorf("the Parquet file is damaged: "+format, args...)
}

// Open reads the footer.
func Open(r io.ReaderAt, size int64) (*File, error) {
	f := &File{r: r, size: size}
	if err := f.readFooter(); err != nil {
		return nil, err
	}
	if err := f.parseSchema(f.footer.Schema); err != nil {
		return nil, err
	}
	return f, f.checkGroups()
}

// Len returns the number of rows.
func (f *File) Len() int64 { return f.rows }

func (f *File) readAt(dst []byte, offset int64) error {
	n, err := f.r.ReadAt(dst, offset)
	switch {
	case n == len(dst):
		return nil
	case errors.Is(err, io.EOF):
		return errors.New("the Parquet file is cut short")
	}
	return err
}

func (f *File) readFooter() error {
	var trailer [trailerSize]byte
	if err := f.readAt(trailer[:], max(f.size-trailerSize, int64(len(magic)))); err != nil {
		return err
	}
	switch string(trailer[4:]) {
	case magic:
	case encryptedMagic:
		return errEncrypted
	default:
		return errors.New("the Parquet file is cut short, or has more after its end: it does not end in " + magic)
	}

	length := int64(binary.LittleEndian.Uint32(trailer[:]))
	f.dataEnd = f.size - trailerSize - length
	if f.dataEnd < int64(len(magic)) {
		return damaged("its footer claims %d bytes of the %d", length, f.size)
	}
	data, err := resize(nil, length)
	if err != nil {
		return err
	}
	if err := f.readAt(data, f.dataEnd); err != nil {
		return err
	}
	s, err := newSurvey(data)
	if err != nil {
		return damaged("its footer cannot be read: %w", err)
	}
	const elementCost = 256 // more than any takes, with all that it points to
	if err := need(elementCost * s.elements); err != nil {
		return err
	}
	if err := decodeSurveyed(s, &f.footer); err != nil {
		return damaged("its footer cannot be read: %w", err)
	}
	if f.footer.Encryption != nil {
		return errEncrypted
	}
	f.members = s.members
	return nil
}

func (f *File) checkGroup(g *group) error {
	for leaf, column := range g.Columns {
		if column.File != "" {
			return fmt.Errorf("this Parquet file only lists the rows of others, such as %q; name those", column.File)
		}
		if leaf == len(f.leaves) || g.Rows < 0 || column.Chunk.Entries < g.Rows {
			return damaged("a row group does not fit the schema or its own count of rows")
		}
		if column.Chunk.Type != f.leaves[leaf].physical {
			return damaged("a row group and the schema differ on the type of a column")
		}
	}
	if len(g.Columns) < len(f.leaves) {
		return damaged("a row group lacks a column")
	}
	return nil
}

// checkGroups counts the rows, and refuses at once what claims an absurd size.
func (f *File) checkGroups() error {
	const rowCost = 8 // the least that is kept of one
	claimed := f.newBudget()
	for _, g := range f.footer.Groups {
		if err := f.checkGroup(&g); err != nil {
			return err
		}
		for _, column := range g.Columns {
			claimed.spend(column.Chunk.Entries)
			claimed.spend(column.Chunk.Size)
		}
		claimed.spend(rowCost * min(g.Rows, mostSpent))
		if err := claimed.check(); err != nil {
			return err
		}
		f.rows += g.Rows
	}
	if total := f.footer.Rows; total != f.rows && total != 0 {
		return damaged("it claims %d rows, and its row groups have %d", total, f.rows)
	}
	if f.rows > math.MaxInt {
		return fmt.Errorf("%d rows are too many for this platform", f.rows)
	}
	return nil
}

// A budget counts what a file unpacks to.
type budget struct{ size, spent int64 }

// mostSpent is beyond any budget, and leaves room for sums.
const mostSpent = 1 << 58

func (f *File) newBudget() budget { return budget{size: f.size} }

func (b *budget) spend(n int64) { b.spent = min(b.spent+min(max(n, 0), mostSpent), mostSpent) }

func (b *budget) check() error {
	if err := packing.CheckRatio(b.size, b.spent); err != nil {
		return fmt.Errorf("the Parquet file is damaged or absurdly repetitive: %w", err)
	}
	return nil
}

const worthAsking = 1 << 20

// need asks before much memory is taken.
func need(n int64) error {
	if n > math.MaxInt/2 {
		return fmt.Errorf("a part of %d bytes is too large for this platform", n)
	}
	if n < worthAsking {
		return nil
	}
	return room.Need(n)
}

// resize returns n bytes of any content, in buffer if they fit.
func resize(buffer []byte, n int64) ([]byte, error) {
	if n <= int64(cap(buffer)) {
		return buffer[:n], nil
	}
	if err := need(n); err != nil {
		return nil, err
	}
	return make([]byte, n, n+min(n/16, worthAsking)), nil // the next page is often a little larger
}
