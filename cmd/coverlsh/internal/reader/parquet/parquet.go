// Package parquet reads the rows of a Parquet file, and copies a file without some of its rows.
//
// A file is a run of row groups, and a footer with the schema and the place of everything. A row group
// has a chunk for each leaf of the schema, and a chunk is a run of compressed pages. A page holds entries.
// Each has a repetition level, which says at what depth of lists it starts a new element (0 starts a row),
// a definition level, which says how much of its path is not null, and, if all of that is, a value.
//
// A column holds one unpacked page at a time, and decodes it an entry at a time. So no count in a file
// sizes an array, and what is unpacked is held to a budget that the file's own size sets.
//
// The codecs, the constants and the encoder of runs come from libraries. The footer and the pages are
// decoded here, as parquet-go's reader allocates whatever a damaged length claims, which ends a Go
// process, and its writer rebuilds the schema where we must keep it.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go/format"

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
	footer  structure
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
	if err := f.parseSchema(f.footer); err != nil {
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
	if f.footer, _, err = parseStructure(data); err != nil {
		return damaged("its footer cannot be read: %w", err)
	}
	if f.footer.has(footerEncryption) {
		return errEncrypted
	}
	return nil
}

// A group is a row group.
type group struct {
	structure
	rows   int64
	chunks []chunk // by leaf
}

// A chunk is what one leaf has in one row group.
type chunk struct {
	metadata structure
	codec    format.CompressionCodec
	start    int64
	entries  int64
}

func (f *File) parseGroup(s structure) (*group, error) {
	g := &group{structure: s, rows: s.integer(groupRows)}
	for column := range s.children(groupChunks) {
		if path := column.text(chunkPath); path != "" {
			return nil, fmt.Errorf("this Parquet file only lists the rows of others, such as %q; name those", path)
		}
		metadata := column.child(chunkMetadata)
		c := chunk{metadata, format.CompressionCodec(metadata.integer(metaCodec)), metadata.integer(metaDataOffset), metadata.integer(metaEntries)}
		// Some writers give 0 for a dictionary that they lack, and some leave out the offset of one that they have.
		if offset := metadata.integer(metaDictionaryOffset); offset > 0 && (offset < c.start || c.start == 0) {
			c.start = offset
		}
		if len(g.chunks) == len(f.leaves) || g.rows < 0 || c.entries < g.rows {
			return nil, damaged("a row group does not fit the schema or its own count of rows")
		}
		if format.Type(metadata.integer(metaType)) != f.leaves[len(g.chunks)].physical {
			return nil, damaged("a row group and the schema differ on the type of a column")
		}
		g.chunks = append(g.chunks, c)
	}
	if len(g.chunks) < len(f.leaves) {
		return nil, damaged("a row group lacks a column")
	}
	return g, nil
}

// checkGroups counts the rows, and refuses at once what claims an absurd size.
func (f *File) checkGroups() error {
	const rowCost = 8 // the least that is kept of one
	claimed := f.newBudget()
	for s := range f.footer.children(footerGroups) {
		g, err := f.parseGroup(s)
		if err != nil {
			return err
		}
		for _, c := range g.chunks {
			claimed.spend(c.entries)
			claimed.spend(c.metadata.integer(metaSize))
		}
		claimed.spend(rowCost * min(g.rows, mostSpent))
		if err := claimed.check(); err != nil {
			return err
		}
		f.rows += g.rows
	}
	if total := f.footer.integer(footerRows); total != f.rows && total != 0 {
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

// resize returns n bytes of any content, in buffer if they fit. It asks before it takes much memory.
func resize(buffer []byte, n int64) ([]byte, error) {
	const worthAsking = 1 << 20
	if n <= int64(cap(buffer)) {
		return buffer[:n], nil
	}
	if n > math.MaxInt/2 {
		return nil, fmt.Errorf("a part of %d bytes is too large for this platform", n)
	}
	if n >= worthAsking {
		if err := room.Need(n); err != nil {
			return nil, err
		}
	}
	return make([]byte, n, n+min(n/16, worthAsking)), nil // the next page is often a little larger
}
