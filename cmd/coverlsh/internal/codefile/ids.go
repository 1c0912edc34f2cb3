package codefile

import (
	"slices"
	"sort"
	"strconv"
)

// IDs names the codes of a file: by labels, by numbers, or, with neither, by
// their positions.
type IDs struct {
	Numbers []uint64 // set where numbers are not the positions

	// A label costs its bytes and four more. They are kept in pages, so that a
	// file of unknown size never has them all copied to make room.
	pages  []page
	labels int
}

// A page holds a run of labels in UTF-8, back to back.
type page struct {
	first int // the position of its first label
	text  []byte
	ends  []uint32 // where each label ends in text
}

// pageSize is large beside the allocator's rounding, and small enough to copy in cache.
const pageSize = 256 << 10

func (p *page) label(i int) []byte {
	if i == 0 {
		return p.text[:p.ends[0]]
	}
	return p.text[p.ends[i-1]:p.ends[i]]
}

func (p *page) add(label []byte) {
	p.text = append(p.text, label...)
	p.ends = append(p.ends, uint32(len(p.text)))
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
	if len(last.text)+len(last.ends) >= pageSize {
		// The full page gets a copy of its exact size, and the next one its buffers.
		next := page{ids.labels, last.text[:0], last.ends[:0]}
		last.text, last.ends = slices.Clone(last.text), slices.Clone(last.ends)
		ids.pages = append(ids.pages, next)
		last = &ids.pages[len(ids.pages)-1]
	}
	last.add(label)
	ids.labels++
}

// Append appends the id of code i to dst.
func (ids *IDs) Append(dst []byte, i int) []byte {
	switch {
	case ids.Labelled():
		p := &ids.pages[sort.Search(len(ids.pages), func(j int) bool { return ids.pages[j].first > i })-1]
		return append(dst, p.label(i-p.first)...)
	case ids.Numbers != nil:
		return strconv.AppendUint(dst, ids.Numbers[i], 10)
	}
	return strconv.AppendInt(dst, int64(i), 10)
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
		kept, start := page{ids.labels, old.text[:0], old.ends[:0]}, uint32(0) // in place
		for j, end := range old.ends {
			if keeps(old.first + j) {
				kept.add(old.text[start:end])
			}
			start = end
		}
		ids.pages[i], ids.labels = kept, ids.labels+len(kept.ends)
	}
}
