package shingle

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/coverlsh/coverlsh/index/minhash"
)

func naiveShingles(text string, length int, signs bool) (shingles []string) {
	text = norm.NFC.String(text)
	var spaced strings.Builder
	for _, r := range text {
		switch {
		case r == unicode.ReplacementChar:
			spaced.WriteRune(r)
		case unicode.Is(unicode.Variation_Selector, r):
			spaced.WriteByte(' ')
		case !unicode.IsLetter(r) && !unicode.IsNumber(r) && !unicode.IsMark(r):
			if signs && (unicode.IsPunct(r) || unicode.IsSymbol(r)) {
				spaced.WriteString(" " + string(r))
			}
			spaced.WriteByte(' ')
		case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
			spaced.WriteString(" " + string(r) + " ")
		default:
			spaced.WriteRune(unicode.ToLower(r))
		}
	}
	words := strings.Fields(spaced.String())
	if len(words) == 0 {
		return []string{"no words: " + text}
	}
	length = min(length, len(words))
	for i := range len(words) - length + 1 {
		shingles = append(shingles, strings.Join(words[i:i+length], " "))
	}
	return shingles
}

// A pairing checks that hashes are equal exactly when what they stand for is.
type pairing[T comparable] struct {
	hashOf map[T]uint64
	nameOf map[uint64]T
}

func newPairing[T comparable]() pairing[T] { return pairing[T]{map[T]uint64{}, map[uint64]T{}} }

func (p pairing[T]) check(t *testing.T, text string, hashes []uint64, names []T) {
	t.Helper()
	if len(hashes) != len(names) || slices.Contains(hashes, 0) {
		t.Fatalf("%q has the shingles %x, want %v", text, hashes, names)
	}
	for i, name := range names {
		if hash, ok := p.hashOf[name]; ok && hash != hashes[i] {
			t.Fatalf("%v has another hash in %q", name, text)
		}
		if other, ok := p.nameOf[hashes[i]]; ok && other != name {
			t.Fatalf("%v and %v have one hash", name, other)
		}
		p.hashOf[name] = hashes[i]
		p.nameOf[hashes[i]] = name
	}
}

// Those pieces that the library cuts in the same way come first.
var (
	libraryPieces = []string{
		" ", " ", " ", " ", ", ", "\n", "\x00", "<", "@", "[", "`", "{", "/", ":", "\x10", "\x7f", "—", "😀", "a", "A", "z", "Z", "0", "9", "k",
		"the", "The", "sixteen_bytes_ab", "seventeenbytesabc", strings.Repeat("long", 20), "é", "É", "İ", "Ⱥ", "да", "ДА", "中", "𠀀", "𐐀", "ก",
	}
	pieces = append(slices.Clip(libraryPieces), "e\u0301", "\u0301", "\u0323", "\u212a", "\u1112\u1161", "하", "\ufe0f", "\ufffd", "\xff", "\xd0", "\xe4\xb8", "\xc1\x81", "\xe0\x81\x81", "\xed\xa0\x80", "=\u0338")
)

func randomText(rng *rand.Rand, pieces []string) string {
	var text strings.Builder
	pieces = pieces[:1+rng.IntN(len(pieces))]
	for range rng.IntN(1 << rng.IntN(13)) {
		text.WriteString(pieces[rng.IntN(len(pieces))])
	}
	return text.String()
}

func TestCutIsTheNaiveOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	texts := 150
	if testing.Short() {
		texts = 20
	}
	for _, signs := range []bool{false, true} {
		for _, words := range []int{1, 3, 7} {
			cutter := NewCutter(words, signs)
			seen := newPairing[string]()
			for range texts {
				text := randomText(rng, pieces)
				seen.check(t, text, cutter.Cut([]byte(text)), naiveShingles(text, words, signs))
			}
		}
	}
}

func TestWordsAreThoseOfTheLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	cutter := NewCutter(3, false)
	seen := newPairing[uint64]()
	for range 200 {
		text := "word " + randomText(rng, libraryPieces)
		want, err := minhash.Shingles(nil, text, 3)
		if err != nil {
			t.Fatal(err)
		}
		seen.check(t, text, cutter.Cut([]byte(text)), want)
	}
}

func TestWhichTextsAreTheSame(t *testing.T) {
	for _, c := range []struct {
		a, b             string
		same, sameSigned bool
	}{
		{"a < b", "a > b", true, false},
		{"x = -5", "x = 5", true, false},
		{"a<b", "A < B", true, true},
		{"Thư viện", "Thu\u031b vie\u0323\u0302n", true, true},
		{"", "", true, true},
		{"", " ", false, false},
		{"?!", "?!", true, true},
		{"?!", "!?", false, false},
		{"❤\ufe0f", "☀\ufe0f", false, false},
	} {
		for signs, want := range map[bool]bool{false: c.same, true: c.sameSigned} {
			if got := slices.Equal(NewCutter(3, signs).Cut([]byte(c.a)), NewCutter(3, signs).Cut([]byte(c.b))); got != want {
				t.Errorf("%q and %q with signs %v: the same is %v, want %v", c.a, c.b, signs, got, want)
			}
		}
	}
}

func FuzzCut(f *testing.F) {
	f.Add(strings.Join(pieces, ""), uint8(2), true)
	f.Fuzz(func(t *testing.T, text string, words uint8, signs bool) {
		length := 1 + int(words)
		newPairing[string]().check(t, text, NewCutter(length, signs).Cut([]byte(text)), naiveShingles(text, length, signs))
	})
}

func BenchmarkCut(b *testing.B) {
	for _, script := range []struct {
		name  string
		first rune
	}{{"latin", 'a'}, {"cyrillic", 'а'}, {"chinese", '一'}} {
		rng := rand.New(rand.NewPCG(1, 2))
		var text []byte
		for len(text) < 1<<20 {
			for range 1 + rng.IntN(9) {
				text = append(text, string(script.first+rng.Int32N(26))...)
			}
			text = append(text, ' ')
		}
		b.Run(script.name+"/impl=coverlsh", func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			cutter := NewCutter(3, false)
			for b.Loop() {
				cutter.Cut(text)
			}
		})
		b.Run(script.name+"/impl=minhash", func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			var shingles []uint64
			for text := string(text); b.Loop(); {
				shingles, _ = minhash.Shingles(shingles[:0], text, 3)
			}
		})
	}
}
