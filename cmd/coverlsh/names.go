package main

import (
	"bytes"
	"slices"
	"sort"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// names turns the library's ids, which are positions among the codes of all the
// files, into the ids that the user knows. Its sources are in order and don't overlap.
type names []source

// A source is the run of positions that one file filled.
type source struct {
	prefix     string // of each id, such as "photos.csv:"
	start, end uint64
	ids        reader.IDs
}

// namesOf returns the names of one file's codes.
func namesOf(codes int, ids reader.IDs) names { return names{{end: uint64(codes), ids: ids}} }

// prefixOf returns what sets a file's ids apart from those of others.
func prefixOf(file string) string { return file + ":" }

func (n names) end() uint64 {
	if len(n) == 0 {
		return 0
	}
	return n[len(n)-1].end
}

// with adds more names, from a position at or past the end, and with a further prefix.
func (n names) with(more names, start uint64, prefix string) names {
	for _, s := range more {
		n = append(n, source{prefix + s.prefix, start + s.start, start + s.end, s.ids})
	}
	return n
}

// find returns the source of id, or nil for an id that a program added to the index.
func (n names) find(id uint64) *source {
	if i := sort.Search(len(n), func(i int) bool { return id < n[i].end }); i < len(n) && id >= n[i].start {
		return &n[i]
	}
	return nil
}

func (s *source) isText() bool { return s.prefix != "" || s.ids.Labelled() }

// anyLabels reports whether some file has ids of its own.
func (n names) anyLabels() bool {
	return slices.ContainsFunc(n, func(s source) bool { return s.ids.Labelled() })
}

// append appends the name of id, and reports whether it is text or a number.
func (n names) append(dst []byte, id uint64) (_ []byte, isText bool) {
	s := n.find(id)
	if s == nil {
		return strconv.AppendUint(dst, id, 10), false
	}
	return s.ids.Append(append(dst, s.prefix...), int(id-s.start)), s.isText()
}

// repeated returns the name of the first id if another of them has it too, or else nil.
func (n names) repeated(ids []uint64) []byte {
	var room [2][128]byte
	first, _ := n.append(room[0][:0], ids[0])
	for _, id := range ids[1:] {
		if name, _ := n.append(room[1][:0], id); bytes.Equal(name, first) {
			return bytes.Clone(name)
		}
	}
	return nil
}

// of returns names under which the given ids, which ascend, have the positions from 0.
func (n names) of(ids []uint64) names {
	var named uint64
	for _, s := range n {
		named += s.end - s.start
	}
	if count := uint64(len(ids)); named == count && n.end() == count && (count == 0 || ids[count-1] == count-1) {
		return n
	}
	var flat reader.IDs
	anyText := false
	for _, s := range n {
		anyText = anyText || s.isText()
	}
	var label []byte
	for _, id := range ids {
		if anyText {
			label, _ = n.append(label[:0], id)
			flat.AddLabel(label)
		} else if s := n.find(id); s != nil {
			flat.Numbers = append(flat.Numbers, s.ids.Number(int(id-s.start)))
		} else {
			flat.Numbers = append(flat.Numbers, id)
		}
	}
	return namesOf(len(ids), flat)
}
