// Package codeconv converts between a code's words and its spellings.
//
// Every spelling is one big-endian number, and word 0 is its least significant
// word. Callers check lengths and widths.
package codeconv

import (
	"encoding/binary"
	"math/bits"
)

// MaxBits is the width of the widest code.
const MaxBits = 1 << 16

// Words returns the number of words in a code of the given width.
func Words(width int) int { return (width + 63) / 64 }

// Bytes returns the number of bytes in a code of the given width.
func Bytes(width int) int { return (width + 7) / 8 }

// Len returns the least width that holds code.
func Len(code []uint64) int {
	for i := len(code) - 1; i >= 0; i-- {
		if code[i] != 0 {
			return 64*i + bits.Len64(code[i])
		}
	}
	return 0
}

// AppendWords appends the words of the one code in b.
func AppendWords(dst []uint64, b []byte) []uint64 {
	for ; len(b) >= 8; b = b[:len(b)-8] {
		dst = append(dst, binary.BigEndian.Uint64(b[len(b)-8:]))
	}
	if len(b) == 0 {
		return dst
	}
	var top uint64
	for _, c := range b {
		top = top<<8 | uint64(c)
	}
	return append(dst, top)
}

// AppendBytes appends the low size bytes of code.
func AppendBytes(dst []byte, code []uint64, size int) []byte {
	for ; size%8 != 0; size-- {
		dst = append(dst, byte(code[size/8]>>((size-1)%8*8)))
	}
	for i := size/8 - 1; i >= 0; i-- {
		dst = binary.BigEndian.AppendUint64(dst, code[i])
	}
	return dst
}

const notHex = 0xff

var nibbles = func() (t [256]byte) {
	for i := range t {
		t[i] = notHex
	}
	for i := range byte(16) {
		t["0123456789abcdef"[i]] = i
		t["0123456789ABCDEF"[i]] = i
	}
	return t
}()

// IsHex reports whether c is a hexadecimal digit.
func IsHex(c byte) bool { return nibbles[c] != notHex }

// SetHex sets code to the number that digits spell, at most 16 to a word. It
// reports whether they were all hexadecimal.
func SetHex[T string | []byte](code []uint64, digits T) bool {
	var seen byte
	for i := range code {
		rest := max(len(digits)-16, 0)
		var word uint64
		for j := rest; j < len(digits); j++ {
			n := nibbles[digits[j]]
			seen |= n
			word = word<<4 | uint64(n)
		}
		code[i], digits = word, digits[:rest]
	}
	return seen != notHex
}

// Resize returns codes of one width as codes of another, which must hold them.
// If they take as many words, it returns codes itself.
func Resize(codes []uint64, from, to int) []uint64 {
	have, want := Words(from), Words(to)
	if have == want || len(codes) == 0 {
		return codes
	}
	resized := make([]uint64, len(codes)/have*want)
	for i := range len(codes) / have {
		copy(resized[i*want:][:want], codes[i*have:][:have])
	}
	return resized
}

// Move returns codes of one width as new codes of another, in which each set bit
// has gone to the given place.
func Move(codes []uint64, from, to int, place func(bit int) int) []uint64 {
	have, want := Words(from), Words(to)
	moved := make([]uint64, len(codes)/have*want)
	for i, word := range codes {
		code := moved[i/have*want:][:want]
		for ; word != 0; word &= word - 1 {
			bit := place(64*(i%have) + bits.TrailingZeros64(word))
			code[bit/64] |= 1 << (bit % 64)
		}
	}
	return moved
}
