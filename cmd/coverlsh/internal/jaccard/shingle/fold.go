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

func (a *alphabet) page(number uint32) *page {
	if p := a.pages[number]; p != nil {
		return p
	}
	return a.load(int(number))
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
			read, written, seen := a.foldRunes(dst[n:], text[i:], end-i)
			i += read
			n += written
			flags |= seen
		}
		dst = dst[:n]
	}
	return dst, flags&mayCompose == 0
}

// foldRunes folds the characters that start before limit, one at a time, and returns the union of their
// spellings too. It stops after enough ASCII to suggest that foldASCII can take over.
func (a *alphabet) foldRunes(dst, text []byte, limit int) (read, written int, seen spelling) {
	// To stop at each space would slow other scripts down.
	calmBytes := 8
	if a.signs {
		calmBytes = limit
	}
	ascii := a.page(0)
	for end := min(calmBytes, limit); read < end; {
		var s spelling
		if first := text[read]; first < utf8.RuneSelf {
			s = ascii[first]
			read++
		} else {
			// The two common lengths are decoded in place, which takes half of the time of a call.
			var r rune
			switch rest := text[read:]; {
			case 0xc2 <= first && first < 0xe0 && len(rest) > 1 && !utf8.RuneStart(rest[1]):
				r = rune(first&0x1f)<<6 | rune(rest[1]&0x3f)
				read += 2
			case 0xe0 < first && first < 0xed && len(rest) > 2 && !utf8.RuneStart(rest[1]) && !utf8.RuneStart(rest[2]):
				r = rune(first&0x0f)<<12 | rune(rest[1]&0x3f)<<6 | rune(rest[2]&0x3f)
				read += 3
			default:
				var size int
				r, size = utf8.DecodeRune(rest)
				read += size
			}
			s = a.page(uint32(r) / pageRunes)[uint32(r)%pageRunes]
			end = min(read+calmBytes, limit)
		}
		binary.LittleEndian.PutUint64(dst[written:written+8], uint64(s))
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
