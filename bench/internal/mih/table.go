package mih

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A table has the rows sorted by one substring. Where there are more keys than rows it
// is sparse: only buckets with rows have a start, which groups finds by rank.
type table struct {
	substring
	patterns []uint32 // every one within the flips
	groups   []group  // nil in a dense table
	starts   []uint32 // of the buckets in rows, and then the last one's end
	rows     []uint32
}

// A group stands for 32 keys.
type group struct {
	used   uint32 // a bit a key
	before uint32 // the keys in use in earlier groups
}

func (g group) rank(key uint32) uint32 {
	return g.before + uint32(bits.OnesCount32(g.used&(1<<(key%32)-1)))
}

func (s substring) key(code []uint64) uint32 {
	word, shift := s.first/64, s.first%64
	key := code[word] >> shift
	if shift+s.width > 64 {
		key |= code[word+1] << (64 - shift)
	}
	return uint32(key & (1<<s.width - 1))
}

func (s substring) allPatterns() []uint32 {
	all := []uint32{0}
	for i := 0; i < len(all) && bits.OnesCount32(all[i]) < s.flips; i++ {
		for bit := bits.Len32(all[i]); bit < s.width; bit++ {
			all = append(all, all[i]|1<<bit)
		}
	}
	return all
}

func newTable(codes []uint64, words int, sub substring) table {
	t := table{substring: sub, patterns: sub.allPatterns(), rows: memory.Make[uint32](len(codes) / words)}
	slots := make([]uint32, len(t.rows))
	for row := range slots {
		slots[row] = sub.key(codes[row*words:])
	}
	buckets := int64(1) << sub.width
	if buckets > int64(len(slots)) {
		t.groups = memory.Make[group](int((buckets + 31) / 32))
		buckets = t.rankKeys(slots)
	}
	// A counting sort, which fills each bucket from its end and so leaves its start.
	t.starts = memory.Make[uint32](int(buckets) + 1)
	for _, slot := range slots {
		t.starts[slot]++
	}
	for slot := range buckets {
		t.starts[slot+1] += t.starts[slot]
	}
	for row := len(slots) - 1; row >= 0; row-- {
		t.starts[slots[row]]--
		t.rows[t.starts[slots[row]]] = uint32(row)
	}
	return t
}

// rankKeys fills the groups, replaces each key with its rank, and counts the distinct.
func (t *table) rankKeys(keys []uint32) (distinct int64) {
	for _, key := range keys {
		t.groups[key/32].used |= 1 << (key % 32)
	}
	for i := range t.groups {
		t.groups[i].before = uint32(distinct)
		distinct += int64(bits.OnesCount32(t.groups[i].used))
	}
	for i, key := range keys {
		keys[i] = t.groups[key/32].rank(key)
	}
	return distinct
}

func (t *table) bucket(key uint32) []uint32 {
	if t.groups != nil {
		g := t.groups[key/32]
		if g.used>>(key%32)&1 == 0 {
			return nil
		}
		key = g.rank(key)
	}
	return t.rows[t.starts[key]:t.starts[key+1]]
}
