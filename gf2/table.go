package gf2

import "github.com/coverlsh/coverlsh/internal/backend"

const (
	// fieldBits is how many rows one Four Russians look-up covers. At 6 the table
	// is 41 KiB and stays in the first-level cache; 8 would need 128 KiB.
	fieldBits  = 6
	fieldMask  = 1<<fieldBits - 1
	tableLines = panelRows/fieldBits<<fieldBits + 1<<(panelRows%fieldBits)

	// groupRows is the number of rows that a kernel takes at a time.
	groupRows = 8

	// maxApplyRows bounds a call into assembly, which cannot be preempted, to
	// some tens of microseconds.
	maxApplyRows = 4096
)

// A table is a panel in the form in which the back end multiplies by it: 8×8
// blocks for GFNI, and elsewhere all sums of each fieldBits rows.
type table [tableLines]line

// fill prepares t for products with p.
func (t *table) fill(p *panel) {
	switch {
	case backend.IsAVX512():
		fillAVX512(t, p)
	case backend.IsAVX2():
		fillAVX2(t, p)
	case backend.IsNEON():
		fillNEON(t, p)
	default:
		fillGo(t, p)
	}
}

// apply adds to sum[i] the lines k of t's panel for all set bits k of picks[i].
// The length of sum is a multiple of groupRows.
func (t *table) apply(sum []line, picks []uint64) {
	for len(sum) > 0 {
		n := min(len(sum), maxApplyRows)
		t.applyChunk(sum[:n], picks[:n])
		sum, picks = sum[n:], picks[n:]
	}
}

//go:noinline
func (t *table) applyChunk(sum []line, picks []uint64) {
	switch {
	case backend.IsAVX512():
		applyAVX512(t, &sum[0], &picks[0], len(sum))
	case backend.IsAVX2():
		applyAVX2(t, &sum[0], &picks[0], len(sum))
	case backend.IsNEON():
		applyNEON(t, &sum[0], &picks[0], len(sum))
	default:
		applyGo(t, sum, picks)
	}
}

func fillGo(t *table, p *panel) {
	for k := range p {
		entries, half := t[k/fieldBits<<fieldBits:], 1<<(k%fieldBits)
		entries[0] = line{}
		r0, r1, r2, r3, r4, r5, r6, r7 := p[k].split()
		without, with := entries[:half], entries[half:][:half]
		for i := range without {
			d, s := &with[i], &without[i]
			d[0], d[1], d[2], d[3] = s[0]^r0, s[1]^r1, s[2]^r2, s[3]^r3
			d[4], d[5], d[6], d[7] = s[4]^r4, s[5]^r5, s[6]^r6, s[7]^r7
		}
	}
}

func applyGo(t *table, sum []line, picks []uint64) {
	for i, pick := range picks {
		s := &sum[i]
		s0, s1, s2, s3, s4, s5, s6, s7 := s.split()
		for first := uint64(0); pick != 0; first, pick = first+1<<fieldBits, pick>>fieldBits {
			e := &t[first+pick&fieldMask]
			s0, s1, s2, s3, s4, s5, s6, s7 = s0^e[0], s1^e[1], s2^e[2], s3^e[3], s4^e[4], s5^e[5], s6^e[6], s7^e[7]
		}
		s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}

// split returns the words of l as variables, which the compiler keeps in
// registers as it would not an array.
func (l *line) split() (w0, w1, w2, w3, w4, w5, w6, w7 uint64) {
	return l[0], l[1], l[2], l[3], l[4], l[5], l[6], l[7]
}
