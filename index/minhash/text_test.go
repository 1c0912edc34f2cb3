package minhash

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestShingles(t *testing.T) {
	shingles := func(text string, words int) []uint64 { return must(Shingles([]uint64{7}, text, words))[1:] }
	for text, want := range map[string]int{"": 0, " .—\n": 0, "one": 1, "a b c": 1, "a b c d e": 3, "漢字かな x": 3, "caf\xe9 au lait, 2": 2} {
		if got := shingles(text, 3); len(got) != want {
			t.Errorf("%q has %d shingles, want %d", text, len(got), want)
		}
	}
	if !slices.Equal(shingles("ÉTÉ,  the\tEnd 42!", 2), shingles("été the end 42", 2)) {
		t.Error("case or punctuation matters")
	}
	words := strings.Fields("a b c a b d e f a b c")
	for length := 1; length <= len(words); length++ {
		for i, got := range shingles(strings.Join(words, " "), length) {
			if want := shingles(strings.Join(words[i:i+length], " "), math.MaxInt); got != want[0] {
				t.Errorf("shingle %d of %d words depends on the words around it", i, length)
			}
		}
	}
	seen := map[uint64]string{}
	for _, text := range []string{"a b", "b a", "ab", "a", "a a", "b b", "e\u0301", "e", "\xff", "\xfe", "0", "p"} {
		for _, hash := range []uint64{shingles(text, 2)[0], Hash(text), Hash(text + "\x00"), Hash("12345678" + text)} {
			if other, ok := seen[hash]; ok {
				t.Errorf("%q and %q collide", text, other)
			}
			seen[hash] = text
		}
	}
}
