package parquet

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// Copy writes the file without the rows, counted from 0, for which drop holds.
//
// It never builds a row: it filters the entries of one chunk at a time, so every type keeps its bits. The
// schema and the key-value metadata keep their bytes, and each chunk its codec, if that is written. Statistics, page indexes
// and Bloom filters are left out, as they tell of the dropped rows too.
func (f *File) Copy(ctx context.Context, dst io.Writer, drop func(row int) bool) error {
	c := &copier{walk: f.newWalk(), ctx: ctx, dst: dst, categoricals: f.categoricals()}
	c.write([]byte(magic))
	var groups []group
	var dropped []bool
	first := 0
	for g := range c.groups() {
		dropped = dropped[:0]
		kept := g.Rows
		for row := range int(g.Rows) {
			dropped = append(dropped, drop(first+row))
			if dropped[row] {
				kept--
			}
		}
		if kept > 0 {
			groups = append(groups, c.copyGroup(g, dropped, kept))
		}
		first += int(g.Rows)
	}
	footer, err := newFooter(f.members, groups)
	c.fail(err)
	c.write(footer)
	c.write(append(binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), magic...))
	return c.err
}

// A copier is a walk that writes. Its buffers serve each chunk in turn.
type copier struct {
	*walk
	ctx     context.Context
	dst     io.Writer
	written int64
	column  column

	categoricals map[string]bool

	// Of the chunk:
	codec      format.CompressionCodec
	pages      bytes.Buffer // they wait for the dictionary, which comes before them
	size       int64        // of the pages, unpacked
	entries    int64
	hasLookups bool
	// The new dictionary has only the values that are kept, in the order in which they come, unless they are categories.
	dictionary []byte
	newPlaces  []int32 // by the place in the old dictionary: that in the new one, plus 1
	words      int32

	// Of the page:
	repeats, defines []byte
	isLookup         bool
	values           []byte
	places           []int32

	body, runs, packedBody []byte
}

// pageTarget is the size of a page before it is compressed, as other writers have it.
const pageTarget = 1 << 20

func (c *copier) write(data []byte) {
	if c.err == nil {
		_, c.err = c.dst.Write(data)
		c.written += int64(len(data))
	}
}

func (c *copier) copyGroup(old *group, dropped []bool, kept int64) group {
	g := group{Rows: kept, Sorting: old.Sorting, Offset: c.written}
	for leaf, column := range old.Columns {
		c.filter(c.file.leaves[leaf], &column.Chunk, dropped)
		g.Columns = append(g.Columns, columnChunk{Offset: new(int64), Chunk: c.writeChunk(&column.Chunk)})
		g.Size += c.size
	}
	g.PackedSize = c.written - g.Offset
	return g
}

// filter turns the kept entries of a chunk into pages.
func (c *copier) filter(l *leaf, old *chunk, dropped []bool) {
	c.codec = cmp.Or(standIns[old.Codec], old.Codec)
	c.pages.Reset()
	c.size = 0
	c.entries = 0
	c.hasLookups = false
	c.dictionary = c.dictionary[:0]
	c.newPlaces = c.newPlaces[:0]
	c.words = 0

	in := &c.column
	in.leaf = l
	in.walk = c.walk
	in.pageOffset = 0
	in.start(old)
	if c.categoricals[l.name] && c.err == nil {
		for place := range in.dictionary.count {
			c.newPlace(place, in.dictionary.at(place))
		}
	}
	for row := 0; row < len(dropped) && c.err == nil; row++ {
		in.checkRowStart()
		for more := !in.atEnd; more; more = in.at.repeat > 0 {
			if !dropped[row] {
				c.keepEntry()
			} else if in.hasValue() {
				in.value()
			}
			in.advance()
		}
		if len(c.values)+4*len(c.places)+len(c.defines) >= pageTarget {
			c.endPage()
		}
	}
	in.checkEnd()
	c.endPage()
}

// keepEntry adds the current entry to the page. It stays in the dictionary if it was in one.
func (c *copier) keepEntry() {
	in := &c.column
	lookup, isLookup := in.values.(*lookup)
	const longRow = 64 * pageTarget // only such a row is split over pages
	if isLookup != c.isLookup || len(c.values)+len(c.defines) > longRow {
		c.endPage()
		c.isLookup = isLookup
	}
	c.repeats = append(c.repeats, byte(in.at.repeat))
	c.defines = append(c.defines, byte(in.at.define))
	if !in.hasValue() {
		return
	}
	value, ok := in.value()
	switch {
	case !ok:
	case isLookup:
		c.places = append(c.places, c.newPlace(lookup.place, value))
	default:
		c.values = in.appendPlain(c.values, value)
	}
}

func (l *leaf) appendPlain(dst, value []byte) []byte {
	if l.width == 0 {
		dst = binary.LittleEndian.AppendUint32(dst, uint32(len(value)))
	}
	return append(dst, value...)
}

func (c *copier) newPlace(old uint32, value []byte) int32 {
	if len(c.newPlaces) == 0 {
		c.newPlaces = append(c.newPlaces, make([]int32, c.column.dictionary.count)...)
	}
	if c.newPlaces[old] == 0 {
		c.dictionary = c.column.appendPlain(c.dictionary, value)
		c.words++
		c.newPlaces[old] = c.words
	}
	return c.newPlaces[old] - 1
}

func (c *copier) endPage() {
	c.fail(c.ctx.Err())
	c.fail(c.budget.check())
	if entries := len(c.defines); entries > 0 && c.err == nil {
		c.body = c.body[:0]
		c.appendLevels(c.repeats, c.column.repeat)
		c.appendLevels(c.defines, c.column.define)
		encoding := c.appendValues()
		c.entries += int64(entries)
		details := format.DataPageHeader{NumValues: int32(entries), Encoding: encoding, DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE}
		c.writePage(&c.pages, c.body, pageHeader{Type: format.DataPage, DataPageHeader: &details})
	}
	c.repeats = c.repeats[:0]
	c.defines = c.defines[:0]
	c.values = c.values[:0]
	c.places = c.places[:0]
}

func (c *copier) appendLevels(levels []byte, highest uint32) {
	if highest == 0 {
		return
	}
	var err error
	c.runs, err = (&rle.Encoding{BitWidth: bits.Len32(highest)}).EncodeLevels(c.runs, levels)
	c.fail(err)
	c.body = append(binary.LittleEndian.AppendUint32(c.body, uint32(len(c.runs))), c.runs...)
}

func (c *copier) appendValues() format.Encoding {
	if c.isLookup {
		c.hasLookups = true
		width := max(bits.Len32(uint32(c.words)), 1)
		var err error
		c.runs, err = (&rle.Encoding{BitWidth: width}).EncodeInt32(c.runs, c.places)
		c.fail(err)
		c.body = append(append(c.body, byte(width)), c.runs...)
		return format.RLEDictionary
	}
	if c.column.physical != format.Boolean {
		c.body = append(c.body, c.values...)
		return format.Plain
	}
	for i, bit := range c.values {
		if i%8 == 0 {
			c.body = append(c.body, 0)
		}
		c.body[len(c.body)-1] |= bit << (i % 8)
	}
	return format.Plain
}

func (c *copier) writePage(dst *bytes.Buffer, body []byte, details pageHeader) {
	const mostSize = math.MaxInt32 / 8 * 6 // leaves room for a codec to make it larger
	if len(body) > mostSize {
		c.fail(fmt.Errorf("a page of %d bytes is too large to write", len(body)))
	}
	if c.err != nil {
		return
	}
	c.packedBody = codecs[c.codec].pack(c.packedBody, body)
	details.UncompressedPageSize = int32(len(body))
	details.CompressedPageSize = int32(len(c.packedBody))
	header, err := thrift.Marshal(protocol, details)
	c.fail(err)
	dst.Write(header)
	dst.Write(c.packedBody)
	c.size += int64(len(header) + len(body))
}

// writeChunk writes the dictionary and the pages, and returns their entry for the footer.
func (c *copier) writeChunk(old *chunk) chunk {
	start := c.written
	written := chunk{Type: old.Type, Encodings: []format.Encoding{format.Plain, format.RLE}, Path: old.Path, Codec: c.codec, Entries: c.entries, KeyValues: old.KeyValues}
	if c.hasLookups {
		var page bytes.Buffer
		details := format.DictionaryPageHeader{NumValues: c.words, Encoding: format.Plain}
		c.writePage(&page, c.dictionary, pageHeader{Type: format.DictionaryPage, DictionaryPageHeader: &details})
		c.write(page.Bytes())
		written.DictionaryOffset = start
		written.Encodings = append(written.Encodings, format.RLEDictionary)
	}
	written.DataOffset = c.written
	c.write(c.pages.Bytes())
	written.Size = c.size
	written.PackedSize = c.written - start
	return written
}
