package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/parquet-go/parquet-go/format"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A walk is one pass over some columns of a file. It keeps its first error, and every column then ends.
type walk struct {
	file   *File
	budget budget
	packed []byte // the columns take turns with it
	err    error
}

func (f *File) newWalk() *walk { return &walk{file: f, budget: f.newBudget()} }

func (w *walk) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// A column is a cursor on the entries of one leaf in one row group.
type column struct {
	*leaf
	walk *walk
	// at has the levels of the current entry. At the end both are 0, which ends every list.
	at    levels
	atEnd bool

	codec     format.CompressionCodec
	offset    int64 // of the next page
	chunkLeft int64 // entries in the later pages
	pageLeft  int64 // entries after the current one

	dictionary       dictionary
	page             []byte
	pageOffset       int64 // of the page that it holds, or 0
	repeats, defines runs
	values           decoder
}

// start moves to the first entry of a chunk.
func (c *column) start(of *chunk) {
	c.codec = of.Codec
	c.offset = of.start()
	c.chunkLeft = of.Entries
	c.pageLeft = 0
	c.dictionary.count = 0
	c.atEnd = false
	if _, ok := codecs[c.codec]; !ok {
		c.stop(fmt.Errorf("the Parquet column %s is compressed with codec %d (%v), which is not read; write it with zstd or snappy", text.Quote(c.name), c.codec, c.codec))
		return
	}
	c.advance()
}

// stop ends the column, with an error or none.
func (c *column) stop(err error) {
	c.walk.fail(err)
	c.at = levels{}
	c.atEnd = true
	c.pageLeft = 0
	c.chunkLeft = 0
}

func (c *column) damaged(what string) error {
	return damaged("in the column %s, %s", text.Quote(c.name), what)
}

func (c *column) hasValue() bool { return c.at.define == c.define && !c.atEnd }

// value must be called once for an entry that has one. It is nil on an error, and valid until advance.
func (c *column) value() ([]byte, bool) {
	value, ok := c.values.next()
	if !ok {
		c.stop(c.damaged("a page lacks a value"))
	}
	c.walk.budget.spent += int64(len(value))
	return value, ok
}

// advance moves to the next entry.
func (c *column) advance() {
	for c.pageLeft == 0 {
		if c.atEnd {
			c.stop(c.damaged("the rows end early"))
			return
		}
		if c.chunkLeft == 0 || c.walk.err != nil {
			c.stop(nil)
			return
		}
		if err := c.readPage(); err != nil {
			c.stop(err)
			return
		}
	}
	c.pageLeft--
	c.at.repeat = c.repeats.next()
	c.at.define = c.defines.next()
	if c.at.repeat > c.repeat || c.at.define > c.define {
		c.stop(c.damaged("the levels of a page are malformed"))
	}
}

// checkRowStart fails unless the current entry is the first of a row.
func (c *column) checkRowStart() {
	if c.atEnd || c.at.repeat != 0 {
		c.stop(c.damaged("the values do not line up with the rows"))
	}
}

// checkEnd fails unless the chunk has been read whole.
func (c *column) checkEnd() {
	if !c.atEnd {
		c.stop(c.damaged("there are more values than rows"))
	}
}

// A page is a header, and the place of the bytes that follow it.
type page struct {
	pageHeader
	offset           int64
	size, packedSize int64
}

func (c *column) readPage() error {
	p, err := c.readHeader()
	if err != nil {
		return err
	}
	c.offset = p.offset + p.packedSize
	if min(p.size, p.packedSize) < 0 || c.offset > c.walk.file.dataEnd {
		return c.damaged("a page does not fit in the file")
	}
	const headerCost = 256 // as chunks may overlap, even an empty page must count
	c.walk.budget.spend(headerCost + max(p.size, p.packedSize))
	if err := c.walk.budget.check(); err != nil {
		return err
	}
	switch p.Type {
	case format.DictionaryPage:
		return c.readDictionary(p)
	case format.DataPage:
		return c.readData(p)
	case format.DataPageV2:
		return c.readDataV2(p)
	}
	return nil // other kinds are to be passed over
}

// readHeader reads more for as long as the header, whose size is not given, needs it.
func (c *column) readHeader() (*page, error) {
	left := c.walk.file.dataEnd - c.offset
	if c.offset < int64(len(magic)) || left <= 0 {
		return nil, c.damaged("a page lies outside the file")
	}
	const usualSize, mostSize = 128, 32 << 20
	for size := int64(usualSize); ; size *= 8 {
		data := make([]byte, min(size, left))
		if err := c.walk.file.readAt(data, c.offset); err != nil {
			return nil, err
		}
		c.walk.budget.spend(int64(len(data)))
		p, err := parseHeader(data, c.offset)
		if err == nil {
			return p, nil
		}
		if !errors.Is(err, errThriftShort) || size >= min(left, mostSize) {
			return nil, c.damaged("a page header cannot be read: " + err.Error())
		}
	}
}

// parseHeader reads the header at the start of data, which is at an offset in the file.
func parseHeader(data []byte, offset int64) (*page, error) {
	s, err := newSurvey(data)
	if err != nil {
		return nil, err
	}
	p := &page{offset: offset + int64(len(s.data))}
	err = decodeSurveyed(s, &p.pageHeader)
	p.size = int64(p.UncompressedPageSize)
	p.packedSize = int64(p.CompressedPageSize)
	return p, err
}

// unpack returns the bytes of a page, in buffer if they fit. So many at its start are not compressed.
func (c *column) unpack(buffer []byte, p *page, stored int64) ([]byte, error) {
	buffer, err := resize(buffer, p.size)
	if err != nil {
		return nil, err
	}
	isStored := p.packedSize == p.size && (c.codec == format.Uncompressed || stored == p.size)
	packed := buffer
	if !isStored {
		if c.walk.packed, err = resize(c.walk.packed, p.packedSize); err != nil {
			return nil, err
		}
		packed = c.walk.packed
	}
	if err := c.walk.file.readAt(packed, p.offset); err != nil {
		return nil, err
	}
	if p.CRC != 0 && uint32(p.CRC) != crc32.ChecksumIEEE(packed) {
		return nil, c.damaged("a page fails its checksum")
	}
	if isStored {
		return buffer, nil
	}
	if stored > min(p.size, p.packedSize) {
		return nil, c.damaged("the levels of a page are larger than it")
	}
	copy(buffer, packed[:stored])
	if stored == p.size {
		return buffer, nil
	}
	if err := codecs[c.codec].unpack(buffer[stored:], packed[stored:]); err != nil {
		return nil, c.damaged("a page cannot be unpacked: " + err.Error())
	}
	return buffer, nil
}

// load unpacks a page of data, unless it is the one at hand.
func (c *column) load(p *page, stored int64) (err error) {
	if c.pageOffset == p.offset && int64(len(c.page)) == p.size {
		return nil
	}
	c.pageOffset = 0
	if c.page, err = c.unpack(c.page, p, stored); err == nil {
		c.pageOffset = p.offset
	}
	return err
}

func (c *column) readDictionary(p *page) (err error) {
	header := orZero(p.DictionaryPageHeader)
	encoding := header.Encoding
	if c.dictionary.count > 0 || c.physical == format.Boolean || encoding != format.Plain && encoding != oldDictionary {
		return c.damaged("a dictionary is out of place")
	}
	if c.dictionary.data, err = c.unpack(c.dictionary.data, p, 0); err != nil {
		return err
	}
	if !c.dictionary.index(c.width, int64(header.NumValues)) {
		return c.damaged("a dictionary lacks values")
	}
	return nil
}

// readData reads a page whose levels are compressed with its values, and are led by their lengths.
func (c *column) readData(p *page) error {
	if err := c.load(p, 0); err != nil {
		return err
	}
	header := orZero(p.DataPageHeader)
	hasOldLevels := c.repeat > 0 && header.RepetitionLevelEncoding != format.RLE ||
		c.define > 0 && header.DefinitionLevelEncoding != format.RLE
	if hasOldLevels {
		return fmt.Errorf("the Parquet column %s is damaged, or has levels in the obsolete encoding BIT_PACKED, which is not read", text.Quote(c.name))
	}
	// Levels that are missing fail when they are taken.
	var repeats, defines []byte
	values := c.page
	if c.repeat > 0 {
		repeats, values, _ = cutWithLength(values)
	}
	if c.define > 0 {
		defines, values, _ = cutWithLength(values)
	}
	return c.startPage(int64(header.NumValues), header.Encoding, repeats, defines, values)
}

// readDataV2 reads a page whose levels are not compressed.
func (c *column) readDataV2(p *page) error {
	header := orZero(p.DataPageHeaderV2)
	repeatSize := int64(header.RepetitionLevelsByteLength)
	defineSize := int64(header.DefinitionLevelsByteLength)
	if repeatSize < 0 || repeatSize > p.size || defineSize < 0 || defineSize > p.size-repeatSize {
		return c.damaged("the levels of a page are larger than it")
	}
	levelsSize := repeatSize + defineSize
	stored := levelsSize
	if header.IsCompressed != nil && !*header.IsCompressed {
		stored = p.size
	}
	if err := c.load(p, stored); err != nil {
		return err
	}
	return c.startPage(int64(header.NumValues), header.Encoding, c.page[:repeatSize], c.page[repeatSize:levelsSize], c.page[levelsSize:])
}

func (c *column) startPage(entries int64, encoding format.Encoding, repeats, defines, values []byte) (err error) {
	if entries < 0 || entries > c.chunkLeft {
		return c.damaged("a page has more values than its row group")
	}
	ahead := c.walk.budget
	ahead.spend(decodedSize(encoding, entries))
	if err := ahead.check(); err != nil {
		return err
	}
	if err := need(decodedSize(encoding, entries)); err != nil {
		return err
	}
	if c.values, err = newDecoder(c.leaf, encoding, values, entries, &c.dictionary); err != nil {
		return c.damaged(err.Error())
	}
	c.chunkLeft -= entries
	c.pageLeft = entries
	c.repeats.startLevels(repeats, c.repeat)
	c.defines.startLevels(defines, c.define)
	return nil
}
