package guess

import (
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// PubChem writes its keys as four bytes that give their number, and then the keys, padded to
// whole bytes. The six ones of that number are no part of a fingerprint.
const (
	pubChemKeys   = 881
	PubChemBits   = 888 // with the padding
	pubChemFramed = 32 + PubChemBits

	// The number lies across two words of a code.
	lengthWord, lengthShift = PubChemBits / 64, PubChemBits % 64
)

// IsPubChemLength reports whether a bit of a code is one of those that PubChem's length sets.
func IsPubChemLength(bit int) bool {
	return PubChemBits <= bit && bit < pubChemFramed && pubChemKeys>>(bit-PubChemBits)&1 != 0
}

// CutPubChemLength takes the length off the codes if each starts with it.
func (s *Set) CutPubChemLength() {
	if s.Bits <= 64*(lengthWord+1) || s.Bits > pubChemFramed || len(s.Codes) == 0 || s.packing == onePerBit {
		return
	}
	for code := range slices.Chunk(s.Codes, codeconv.Words(s.Bits)) {
		if code[lengthWord]>>lengthShift|code[lengthWord+1]<<(64-lengthShift) != pubChemKeys {
			return
		}
	}
	s.Codes = WithoutPubChemLength(s.Codes)
	s.Width = Width{Bits: PubChemBits, spare: 7, packing: inBytes, LostLength: true}
	s.Spelling += ", without PubChem's four bytes of length"
}

// WithoutPubChemLength returns codes without their length, in the same memory.
func WithoutPubChemLength(codes []uint64) []uint64 {
	cut := codes[:0]
	for code := range slices.Chunk(codes, lengthWord+2) {
		code[lengthWord] &= 1<<lengthShift - 1
		cut = append(cut, code[:lengthWord+1]...)
	}
	return cut
}

// restoreLengths gives sets their lengths back if they meet codes that still have theirs, as an
// index may.
func restoreLengths(sets []*Set) {
	i := slices.IndexFunc(sets, func(s *Set) bool { return s.Bits == pubChemFramed })
	for _, s := range sets {
		if i < 0 || !s.LostLength {
			continue
		}
		s.Codes = codeconv.Resize(s.Codes, PubChemBits, pubChemFramed)
		for code := range slices.Chunk(s.Codes, lengthWord+2) {
			code[lengthWord] |= pubChemKeys & 0xff << lengthShift
			code[lengthWord+1] = pubChemKeys >> (64 - lengthShift)
		}
		s.Width = PackedBytes(pubChemFramed / 8)
		s.warn("its codes keep PubChem's four bytes of length, to match the %d bits of %s; "+
			"those raise each Tanimoto similarity, until that is built again", pubChemFramed, sets[i].Name)
	}
}
