package shingle

import (
	"encoding/binary"
	"slices"
	"sync"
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

// An alphabet keeps the spellings, as package unicode searches a dozen tables for each.
// It fills a page at its first use, and is for one goroutine.
type alphabet struct {
	signs bool
	pages [(unicode.MaxRune + 1) / pageRunes]*page
}

const pageRunes = 256

type page [pageRunes]spelling

type pageKey struct {
	number int
	signs  bool
}

// sharedPages holds the pages that any alphabet has made, by pageKey.
var sharedPages sync.Map

func (a *alphabet) spelling(r uint32) spelling {
	p := a.pages[r/pageRunes]
	if p == nil {
		p = a.load(int(r / pageRunes))
	}
	return p[r%pageRunes]
}

func (a *alphabet) load(number int) *page {
	key := pageKey{number, a.signs}
	shared, ok := sharedPages.Load(key)
	if !ok {
		p := new(page)
		for i := range p {
			p[i] = spell(rune(number*pageRunes+i), a.signs)
		}
		shared, _ = sharedPages.LoadOrStore(key, p)
	}
	a.pages[number] = shared.(*page)
	return a.pages[number]
}

// fold appends the words of a text in lower case, with gaps of zero bytes between them.
// It reports whether the text is certainly in Unicode's form NFC.
func (a *alphabet) fold(dst, text []byte) (folded []byte, isNormal bool) {
	// Room for the worst case is made a piece at a time, as a text may be very long.
	const pieceBytes = 4096
	var flags spelling
	for i := 0; i < len(text); {
		end := min(i+pieceBytes, len(text))
		n := len(dst)
		dst = slices.Grow(dst, (end-i+8)*maxExpansion+8)
		dst = dst[:cap(dst)]
		for i < end {
			if !a.signs {
				copied := foldASCII(dst[n:], text[i:end])
				i += copied
				n += copied
			}
			// To go back to foldASCII at each space would slow other scripts down.
			for calm := 0; i < end && (calm < calmBytes || a.signs); {
				r, size := uint32(text[i]), 1
				calm++
				if r >= utf8.RuneSelf {
					calm = 0
					switch rest := text[i:]; {
					case 0xc2 <= r && r < 0xe0 && len(rest) > 1 && rest[1]&0xc0 == 0x80:
						r = r&0x1f<<6 | uint32(rest[1]&0x3f)
						size = 2
					default:
						var decoded rune
						decoded, size = utf8.DecodeRune(rest)
						r = uint32(decoded)
					}
				}
				s := a.spelling(r)
				binary.LittleEndian.PutUint64(dst[n:], uint64(s))
				n += int(s >> lengthShift)
				i += size
				flags |= s
			}
		}
		dst = dst[:n]
	}
	return dst, flags&mayCompose == 0
}

// calmBytes is how much ASCII in a row suggests that more follows.
const calmBytes = 8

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
