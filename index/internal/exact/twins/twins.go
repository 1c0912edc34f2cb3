// Package twins finds and records equal codes. Of each set of them the first row
// is the leader, and the others are its twins. Only leaders go in the tables, so a
// million copies cost one posting.
package twins

import "math/bits"

// A Set records the twins of every leader. Its fields are stored in files.
type Set struct {
	// Marks has a word for each 32 rows: a bit for each leader that has twins in
	// its low half, and the number of such leaders before it in its high half. It
	// is empty if there are no twins.
	Marks []uint64
	// The twins of the i-th such leader are Rows[Starts[i]:Starts[i+1]], ascending.
	Starts, Rows []uint32
}

// Of returns the later rows whose code equals that of a leader.
func (s *Set) Of(leader int) []uint32 {
	if len(s.Marks) == 0 || s.Marks[leader>>5]>>(leader&31)&1 == 0 {
		return nil
	}
	// The checks are for files that were opened unverified.
	i := s.rank(uint32(leader))
	if i+1 >= uint64(len(s.Starts)) || s.Starts[i] > s.Starts[i+1] || uint64(s.Starts[i+1]) > uint64(len(s.Rows)) {
		return nil
	}
	return s.Rows[s.Starts[i]:s.Starts[i+1]]
}

// Leaders returns a bit for each row, set for the leaders that have twins, or nil if there are none.
func (s *Set) Leaders() []uint64 {
	if len(s.Marks) == 0 {
		return nil
	}
	leaders := make([]uint64, (len(s.Marks)+1)/2)
	for i, mark := range s.Marks {
		leaders[i/2] |= uint64(uint32(mark)) << (i % 2 * 32)
	}
	return leaders
}

// Count returns 1 for a leader that has twins, and otherwise 0. There must be marks.
func (s *Set) Count(leader int) int { return int(s.Marks[leader>>5] >> (leader & 31) & 1) }

func (s *Set) rank(leader uint32) uint64 {
	mark := s.Marks[leader>>5]
	return mark>>32 + uint64(bits.OnesCount64(mark&(1<<(leader&31)-1)))
}

// Bytes returns the memory held.
func (s *Set) Bytes() int64 { return 8*int64(len(s.Marks)) + 4*int64(len(s.Starts)+len(s.Rows)) }

// fill makes the set in which the i-th row that has a bit in skip is a twin of
// leaders[i]. Rows must be as long as leaders.
func (s *Set) fill(rows int, skip []uint64, leaders []uint32) {
	s.Marks = make([]uint64, (rows+31)/32)
	for _, leader := range leaders {
		s.Marks[leader>>5] |= 1 << (leader & 31)
	}
	var marked uint64
	for i, mark := range s.Marks {
		s.Marks[i], marked = mark|marked<<32, marked+uint64(bits.OnesCount64(mark))
	}
	// Starts[i+1] counts leader i's twins, then is its cursor, and so ends as its end.
	s.Starts = make([]uint32, marked+1)
	for _, leader := range leaders {
		s.Starts[s.rank(leader)+1]++
	}
	var at uint32
	for i, count := range s.Starts[1:] {
		s.Starts[i+1], at = at, at+count
	}
	for i, word := range skip {
		for ; word != 0; word, leaders = word&(word-1), leaders[1:] {
			cursor := &s.Starts[s.rank(leaders[0])+1]
			s.Rows[*cursor] = uint32(64*i + bits.TrailingZeros64(word))
			*cursor++
		}
	}
}
