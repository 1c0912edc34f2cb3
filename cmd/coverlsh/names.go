package main

import (
	"sort"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
)

// names turns the library's ids, which are positions among the codes of all the
// files, into the ids that the user knows.
type names []source

// A source is the run of positions that one file filled.
type source struct {
	file       string
	start, end uint64
	ids        codefile.IDs
}

func (n names) end() uint64 {
	if len(n) == 0 {
		return 0
	}
	return n[len(n)-1].end
}

// with adds the ids of the next file.
func (n names) with(file string, codes int, ids codefile.IDs) names {
	return append(n, source{file, n.end(), n.end() + uint64(codes), ids})
}

// append appends the name of id, and reports whether it is text or a number.
// An id that a program added to the index is its own name.
func (n names) append(dst []byte, id uint64) (_ []byte, isText bool) {
	if id >= n.end() {
		return strconv.AppendUint(dst, id, 10), false
	}
	s := &n[0]
	if len(n) > 1 {
		s = &n[sort.Search(len(n), func(i int) bool { return id < n[i].end })]
		dst = append(append(dst, s.file...), ':')
	}
	return s.ids.Append(dst, int(id-s.start)), len(n) > 1 || s.ids.Labelled()
}
