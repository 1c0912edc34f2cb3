package index

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
)

// A verifier checks each candidate of a query once, for the baselines.
type verifier struct {
	*workload
	seen  []uint32 // by row, the last query that saw it
	stamp uint32
}

func (v *verifier) verify(dst []index.Match, query []uint64, rows []uint32) []index.Match {
	for _, row := range rows {
		d := 0
		for i, word := range v.code(int(row)) {
			d += bits.OnesCount64(word ^ query[i])
		}
		if d <= v.radius && v.seen[row] != v.stamp {
			v.seen[row], dst = v.stamp, append(dst, index.Match{ID: uint64(row), Distance: d})
		}
	}
	return dst
}

// A flatMIH is multi-index hashing (Norouzi, Punjani and Fleet) on directly
// addressed flat arrays. Its results are unsorted.
type flatMIH struct {
	verifier
	flips        []uint32 // every pattern within the setting's flips
	width        int
	starts, rows [][]uint32 // by table
}

// maxFlatBits keeps a table's offsets to 64 MiB. Longer substrings are cut short.
const maxFlatBits = 24

func (w *workload) newFlatMIH(s faiss.Setting) *flatMIH {
	m := &flatMIH{verifier: verifier{workload: w, seen: make([]uint32, w.rows())}, width: min(w.bits/s.Hashes, maxFlatBits), flips: []uint32{0}}
	for i := 0; i < len(m.flips) && bits.OnesCount32(m.flips[i]) < s.Flips; i++ {
		for bit := bits.Len32(m.flips[i]); bit < m.width; bit++ {
			m.flips = append(m.flips, m.flips[i]|1<<bit)
		}
	}
	for table := range s.Hashes {
		starts, rows := make([]uint32, 1<<m.width+2), make([]uint32, w.rows())
		for row := range rows {
			starts[m.key(w.code(row), table)+2]++
		}
		for key := 2; key < len(starts); key++ {
			starts[key] += starts[key-1]
		}
		for row := range rows {
			next := &starts[m.key(w.code(row), table)+1]
			rows[*next] = uint32(row)
			*next++
		}
		m.starts, m.rows = append(m.starts, starts), append(m.rows, rows)
	}
	return m
}

func (m *flatMIH) key(code []uint64, table int) uint32 {
	word, shift := table*m.width/64, table*m.width%64
	key := code[word] >> shift
	if shift+m.width > 64 {
		key |= code[word+1] << (64 - shift)
	}
	return uint32(key) & (1<<m.width - 1)
}

func (m *flatMIH) search(dst []index.Match, query []uint64) []index.Match {
	m.stamp++
	for table, starts := range m.starts {
		key := m.key(query, table)
		for _, flips := range m.flips {
			dst = m.verify(dst, query, m.rows[table][starts[key^flips]:starts[key^flips+1]])
		}
	}
	return dst
}

func (w *workload) bestFlatMIH() *flatMIH {
	m, _ := fastest(w, w.newFlatMIH, func(m *flatMIH) { w.digest(m.search, min(trialQueries, w.count())) }, func(*flatMIH) {})
	return m
}

// mapTables are the parts, radii and flips of a plan on Go maps, without a filter.
// Their results are unsorted.
type mapTables struct {
	verifier
	tables []mapTable
}

type mapTable struct {
	mask  []uint64
	bits  []int // of the mask
	flips int
	runs  map[uint64][]uint32
}

func (w *workload) newMapTables(b *testing.B, plan index.Plan) *mapTables {
	params := cover.Params{Bits: w.bits, Balanced: true}
	var flips []int
	for _, part := range plan.Parts {
		params.Radii = append(params.Radii, bits.Len(uint(part.Tables))-1)
		flips = append(flips, slices.Repeat([]int{part.Flips}, part.Tables)...)
	}
	if plan.Scan { // take parts of radius 1
		params.Radius, params.Parts = w.radius, w.radius/2+1
	}
	family, err := cover.New(params)
	check(b, err)
	m := &mapTables{verifier: verifier{workload: w, seen: make([]uint32, w.rows())}}
	for i := range family.Len() {
		t := mapTable{mask: family.Mask(nil, i), runs: map[uint64][]uint32{}}
		if flips != nil {
			t.flips = flips[i]
		}
		for bit := range w.bits {
			if t.mask[bit/64]>>(bit%64)&1 == 1 {
				t.bits = append(t.bits, bit)
			}
		}
		for row := range w.rows() {
			key := t.key(w.code(row))
			t.runs[key] = append(t.runs[key], uint32(row))
		}
		m.tables = append(m.tables, t)
	}
	return m
}

func (t *mapTable) key(code []uint64) (key uint64) {
	for i, word := range code {
		key = bits.RotateLeft64(key*0x9e3779b97f4a7c15, 29) ^ word&t.mask[i]
	}
	return key
}

func (m *mapTables) search(dst []index.Match, query []uint64) []index.Match {
	m.stamp++
	var buffer [4]uint64
	probe := append(buffer[:0], query...)
	for i := range m.tables {
		dst = m.probe(dst, query, probe, &m.tables[i], m.tables[i].bits, m.tables[i].flips)
	}
	return dst
}

func (m *mapTables) probe(dst []index.Match, query, probe []uint64, t *mapTable, flippable []int, flips int) []index.Match {
	dst = m.verify(dst, query, t.runs[t.key(probe)])
	for i := 0; flips > 0 && i < len(flippable); i++ {
		bit := flippable[i]
		probe[bit/64] ^= 1 << (bit % 64)
		dst = m.probe(dst, query, probe, t, flippable[i+1:], flips-1)
		probe[bit/64] ^= 1 << (bit % 64)
	}
	return dst
}

// loop is a plain math/bits scan, with its own loop for one word.
func (w *workload) loop(dst []index.Match, query []uint64) []index.Match {
	radius := w.radius
	if w.words == 1 {
		q := query[0]
		for row, code := range w.codes {
			if d := bits.OnesCount64(code ^ q); d <= radius {
				dst = append(dst, index.Match{ID: uint64(row), Distance: d})
			}
		}
		return dst
	}
	for row := range w.rows() {
		d := 0
		for i, word := range w.code(row) {
			d += bits.OnesCount64(word ^ query[i])
		}
		if d <= radius {
			dst = append(dst, index.Match{ID: uint64(row), Distance: d})
		}
	}
	return dst
}
