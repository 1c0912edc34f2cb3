package minhash

import (
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A class is what a character adds to the hash of its word, or 0 if it parts words.
type class uint32

// alone marks the class of a character that is a word by itself.
const alone class = 1 << 31

var unspaced = []*unicode.RangeTable{unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar}

func classify(r rune) class {
	switch {
	case !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
		return 0
	case unicode.In(r, unspaced...):
		return alone | class(r)
	}
	return class(unicode.ToLower(r))
}

// Package unicode searches a dozen tables for a character, so the classes are kept:
// those of ASCII, and from its first use on, those of the Basic Multilingual Plane.
var (
	asciiClasses = func() (classes [utf8.RuneSelf]uint8) {
		for r := range classes {
			classes[r] = uint8(classify(rune(r)))
		}
		return classes
	}()
	basicClasses = sync.OnceValue(func() []class {
		classes := make([]class, 1<<16)
		for r := range classes {
			classes[r] = classify(rune(r))
		}
		return classes
	})
)

// appendWords appends the hash of each word of a text.
func appendWords(dst []uint64, text string) []uint64 {
	var basic []class
	word := uint64(start)
	for i, r := range text {
		var c class
		switch {
		case uint32(r) < utf8.RuneSelf:
			c = class(asciiClasses[r])
		case r == utf8.RuneError:
			c = class(text[i])
		case int(r) < len(basic):
			c = basic[r]
		default:
			basic, c = basicClasses(), classify(r)
		}
		if int32(c) > 0 { // neither 0 nor alone
			word = absorb(word, uint64(c))
			continue
		}
		if word != start {
			dst, word = append(dst, splitmix.Mix(word)), start
		}
		if c != 0 {
			dst = append(dst, splitmix.Mix(absorb(start, uint64(c&^alone))))
		}
	}
	if word != start {
		dst = append(dst, splitmix.Mix(word))
	}
	return dst
}
