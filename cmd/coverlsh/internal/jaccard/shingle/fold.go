package shingle

import (
	"encoding/binary"
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A spelling is what a character becomes in a folded text: up to six bytes, from the lowest up.
// Above those are a flag and, in the top byte, their number.
type spelling uint64

const (
	// mayCompose marks a character that normalising may change, move, or join to the one before.
	mayCompose  spelling = 1 << 48
	lengthShift          = 56
	// maxExpansion is the most bytes that one byte of a text becomes: a sign between two gaps.
	maxExpansion = 3
)

var unspaced = []*unicode.RangeTable{unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar}

func spell(r rune, signs bool) spelling {
	// The replacement character mostly stands for a letter. A variation selector is a mark, but
	// only picks a glyph, and would be the one word that many emoji have in common.
	inWord := r == utf8.RuneError || unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) && !unicode.Is(unicode.Variation_Selector, r)
	isSign := signs && !inWord && unicode.In(r, unicode.Punct, unicode.Symbol)

	var bytes [8]byte
	length := 1
	switch {
	case isSign || inWord && unicode.In(r, unspaced...):
		length = utf8.EncodeRune(bytes[1:], r) + 2
	case inWord:
		length = utf8.EncodeRune(bytes[:], unicode.ToLower(r))
	}
	s := spelling(binary.LittleEndian.Uint64(bytes[:])) | spelling(length)<<lengthShift

	encoded := utf8.AppendRune(bytes[:0], r)
	if !norm.NFC.Properties(encoded).BoundaryBefore() || norm.NFC.QuickSpan(encoded) < len(encoded) {
		s |= mayCompose
	}
	return s
}

// An alphabet keeps the spellings that it has met, as package unicode searches a dozen tables for each.
type alphabet struct {
	signs bool
	basic *basicSpellings
	other map[rune]spelling
}

// basicSpellings are those of the characters of up to three bytes. Zero means not met yet.
type basicSpellings [1 << 16]spelling

func newAlphabet(signs bool) alphabet {
	return alphabet{signs: signs, basic: new(basicSpellings), other: map[rune]spelling{}}
}

func (a *alphabet) spelling(r rune) spelling {
	if int(r) < len(a.basic) {
		if a.basic[r] == 0 {
			a.basic[r] = spell(r, a.signs)
		}
		return a.basic[r]
	}
	s, ok := a.other[r]
	if !ok {
		s = spell(r, a.signs)
		a.other[r] = s
	}
	return s
}

// fold appends the words of a text in lower case, with gaps of zero bytes between them.
// It reports whether the text is certainly in Unicode's form NFC.
func (a *alphabet) fold(dst, text []byte) (folded []byte, isNormal bool) {
	// Room for the worst case is made a piece at a time, as a text may be very long.
	const pieceBytes = 4096
	// So much ASCII in a row suggests that more follows. To switch at each space would slow other scripts down.
	calmBytes := 8
	if a.signs {
		calmBytes = pieceBytes
	}
	var flags spelling
	for len(text) > 0 {
		piece := text[:min(len(text), pieceBytes)]
		dst = slices.Grow(dst, maxExpansion*len(piece)+16)
		// Each of the three ways goes as far as it can, the quickest first.
		if !a.signs {
			done := foldASCII(dst[len(dst):cap(dst)], piece)
			dst = dst[:len(dst)+done]
			piece = piece[done:]
			text = text[done:]
		}
		read, written, seen := a.basic.fold(dst[len(dst):cap(dst)], piece, calmBytes)
		dst = dst[:len(dst)+written]
		text = text[read:]
		flags |= seen
		if len(text) > 0 {
			r, size := utf8.DecodeRune(text)
			s := a.spelling(r)
			dst = binary.LittleEndian.AppendUint64(dst, uint64(s))[:len(dst)+int(s>>lengthShift)]
			text = text[size:]
			flags |= s
		}
	}
	return dst, flags&mayCompose == 0
}

// fold folds the characters that it knows, and returns the union of their spellings too. It stops
// at any other, after calmBytes of ASCII, and just before the end. Its loop has no call, to stay in registers.
func (b *basicSpellings) fold(dst, text []byte, calmBytes int) (read, written int, seen spelling) {
	for end := calmBytes; read < end && read+4 <= len(text); {
		bytes := binary.LittleEndian.Uint32(text[read : read+4])
		var s spelling
		size := 1
		switch {
		case bytes&0x80 == 0:
			s = b[bytes&0x7f]
		case bytes&0xc0e0 == 0x80c0 && bytes&0x1e != 0: // 110xxxxx 10xxxxxx, and not overlong
			s = b[bytes&0x1f<<6|bytes>>8&0x3f]
			size = 2
			end = read + calmBytes
		case bytes&0xc0c0f0 == 0x8080e0 && bytes&0x200f != 0: // 1110xxxx 10xxxxxx 10xxxxxx, likewise
			s = b[bytes&0x0f<<12|bytes>>2&0xfc0|bytes>>16&0x3f]
			size = 3
			end = read + calmBytes
		}
		if s == 0 {
			break
		}
		binary.LittleEndian.PutUint64(dst[written:written+8], uint64(s))
		read += size
		written += int(s >> lengthShift)
		seen |= s
	}
	return read, written, seen
}

// Bytes are handled eight at a time in a uint64. These have a bit in each.
const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

// foldASCII folds a text eight bytes at a time while it is ASCII, and returns how far it came.
func foldASCII(dst, text []byte) (done int) {
	dst = dst[:len(text)]
	for ; done+8 <= len(text); done += 8 {
		bytes := binary.LittleEndian.Uint64(text[done : done+8])
		if bytes&highBits != 0 {
			break
		}
		lower := bytes | 0x20*lowBits
		inWord := (between(lower, 'a', 'z') | between(bytes, '0', '9')) & highBits
		binary.LittleEndian.PutUint64(dst[done:done+8], lower&(inWord-inWord>>7))
	}
	return done
}

// between sets the high bit of each byte that is from first to last. All must be ASCII.
func between(bytes, first, last uint64) uint64 {
	return (bytes + (0x80-first)*lowBits) &^ (bytes + (0x7f-last)*lowBits)
}
