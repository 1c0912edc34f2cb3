package minhash

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unicode"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// naiveWords is the definition on which stored signatures depend.
func naiveWords(text string) (words []uint64) {
	word := uint64(start)
	end := func() {
		if word != start {
			words, word = append(words, splitmix.Mix(word)), start
		}
	}
	for i, r := range text {
		switch {
		case r == unicode.ReplacementChar:
			word = absorb(word, uint64(text[i]))
		case !unicode.IsLetter(r) && !unicode.IsNumber(r) && !unicode.IsMark(r):
			end()
		case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
			end()
			word = absorb(word, uint64(r))
			end()
		default:
			word = absorb(word, uint64(unicode.ToLower(r)))
		}
	}
	end()
	return words
}

func TestWordsAgainstTheirDefinition(t *testing.T) {
	var everyRune []rune
	for r := range rune(0x21000) {
		everyRune = append(everyRune, r, 'X')
	}
	random, noise := rand.New(rand.NewPCG(1, 1)), make([]byte, 1<<16)
	for i := range noise {
		noise[i] = byte(random.Uint32())
	}
	for _, text := range []string{string(everyRune), string(noise), "É", "漢", "a\xe6\xbc", "\U0010ffff"} {
		if !slices.Equal(appendWords(nil, text), naiveWords(text)) {
			t.Errorf("the words of %.20q differ", text)
		}
	}
}
