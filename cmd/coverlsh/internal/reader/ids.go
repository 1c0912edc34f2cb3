package reader

import (
	"encoding/binary"
	"iter"
	"sort"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// IDs names the codes of a file: by labels, by numbers, or, with neither, by
// their positions.
type IDs struct {
	Numbers []uint64 // set where numbers are not the positions
	First   uint64   // the number of position 0, without Numbers

	// A label costs its bytes and four more. They are kept in pages, so that a
	// file of unknown size never has them all copied to make room.
	pages  []page
	labels int
	slab   []byte // has room for full pages
}

// A Page holds a run of labels in UTF-8, back to back. Saved indexes hold these bytes.
type Page struct {
	Text []byte
	Ends []byte // where each label ends in Text, in EndSize bytes, little-endian
}

// EndSize is what a label costs beyond its text.
const EndSize = 4

type page struct {
	Page
	first int // the position of its first label
}

// pageSize is large beside the allocator's rounding, and small enough to copy in cache.
const pageSize = 256 << 10

// Len returns the number of labels.
func (p *Page) Len() int { return len(p.Ends) / EndSize }

// end stays in bounds whatever a file has put in Ends.
func (p *Page) end(i int) int {
	if i < 0 {
		return 0
	}
	return int(min(uint64(binary.LittleEndian.Uint32(p.Ends[EndSize*i:])), uint64(len(p.Text))))
}

func (p *Page) label(i int) []byte {
	end := p.end(i)
	return p.Text[min(p.end(i-1), end):end]
}

func (p *Page) add(label []byte) {
	p.Text = append(p.Text, label...)
	p.Ends = binary.LittleEndian.AppendUint32(p.Ends, uint32(len(p.Text)))
}

func (p *Page) reset() {
	p.Text = p.Text[:0]
	p.Ends = p.Ends[:0]
}

// Pages yields the pages of labels. A caller that is done with the ids may clear each.
func (ids *IDs) Pages() iter.Seq[*Page] {
	return func(yield func(*Page) bool) {
		for i := range ids.pages {
			if !yield(&ids.pages[i].Page) {
				return
			}
		}
	}
}

// AddPage names the next codes by a page that it does not copy. AddLabel may not follow.
func (ids *IDs) AddPage(p Page) {
	ids.pages = append(ids.pages, page{p, ids.labels})
	ids.labels += p.Len()
}

// Labels returns the number of labels.
func (ids *IDs) Labels() int { return ids.labels }

// Labelled reports whether the ids are text.
func (ids *IDs) Labelled() bool { return ids.labels > 0 }

// AddLabel names the next code.
func (ids *IDs) AddLabel(label []byte) {
	if len(ids.pages) == 0 {
		ids.pages = []page{{}}
	}
	last := &ids.pages[len(ids.pages)-1]
	if len(last.Text)+len(last.Ends) >= pageSize {
		// The full page gets a copy of its exact size, and the next one its buffers.
		next := page{Page{last.Text[:0], last.Ends[:0]}, ids.labels}
		last.Text, last.Ends = ids.keep(last.Text), ids.keep(last.Ends)
		ids.pages = append(ids.pages, next)
		last = &ids.pages[len(ids.pages)-1]
	}
	last.add(label)
	ids.labels++
}

// addCopy is AddPage for a copy of a page.
func (ids *IDs) addCopy(p Page) {
	if p.Len() > 0 {
		ids.AddPage(Page{ids.keep(p.Text), ids.keep(p.Ends)})
	}
}

// keep returns a copy of b in a slab. Slabs grow to hold huge pages, as faults on small ones would
// take longer than the parsing, but one takes only a part of the memory that is spare.
func (ids *IDs) keep(b []byte) []byte {
	const mostSlab = 8 << 20
	if len(b) > cap(ids.slab)-len(ids.slab) {
		size := min(2*int64(cap(ids.slab)), mostSlab, room.Spare(0)/4)
		ids.slab = memory.Slab(max(int(size), len(b)))
	}
	ids.slab = append(ids.slab, b...)
	return ids.slab[len(ids.slab)-len(b) : len(ids.slab) : len(ids.slab)]
}

// Append appends the id of code i to dst.
func (ids *IDs) Append(dst []byte, i int) []byte {
	if ids.Labelled() {
		p := &ids.pages[sort.Search(len(ids.pages), func(j int) bool { return ids.pages[j].first > i })-1]
		return append(dst, p.label(i-p.first)...)
	}
	return strconv.AppendUint(dst, ids.Number(i), 10)
}

// leaveOut drops the ids of some of so many rows, given in ascending order. The
// others keep their labels or their row numbers.
func (ids *IDs) leaveOut(dropped []int, rows int) {
	if len(dropped) == 0 {
		return
	}
	keeps := func(row int) bool {
		if len(dropped) == 0 || dropped[0] != row {
			return true
		}
		dropped = dropped[1:]
		return false
	}
	if !ids.Labelled() {
		ids.Numbers = make([]uint64, 0, rows-len(dropped))
		for row := range rows {
			if keeps(row) {
				ids.Numbers = append(ids.Numbers, uint64(row))
			}
		}
		return
	}
	ids.labels = 0
	for i, old := range ids.pages {
		kept, start := page{Page{old.Text[:0], old.Ends[:0]}, ids.labels}, 0 // in place
		for j := range old.Len() {
			end := old.end(j)
			if keeps(old.first + j) {
				kept.add(old.Text[start:end])
			}
			start = end
		}
		ids.pages[i], ids.labels = kept, ids.labels+kept.Len()
	}
}

// Number returns the id of code i, which has no label.
func (ids *IDs) Number(i int) uint64 {
	if ids.Numbers != nil {
		return ids.Numbers[i]
	}
	return ids.First + uint64(i)
}
