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
		j := rest
		for ; j+8 <= len(digits); j += 8 {
			d := digits[j : j+8]
			half, ok := eightDigits(uint64(d[7]) | uint64(d[6])<<8 | uint64(d[5])<<16 | uint64(d[4])<<24 |
				uint64(d[3])<<32 | uint64(d[2])<<40 | uint64(d[1])<<48 | uint64(d[0])<<56)
			if word = word<<32 | half; !ok {
				seen = notHex
			}
		}
		for ; j < len(digits); j++ {
			n := nibbles[digits[j]]
			seen |= n
			word = word<<4 | uint64(n)
		}
		code[i], digits = word, digits[:rest]
	}
	return seen != notHex
}

const eachByte = 0x0101010101010101

// eightDigits returns the number that the bytes of text spell, and whether all are hexadecimal.
func eightDigits(text uint64) (value uint64, ok bool) {
	// Adding 0x80−c sets the top bit of each ASCII byte from c on.
	lower := text | 0x20*eachByte
	digits := (text + (0x80-'0')*eachByte) &^ (text + (0x80-'9'-1)*eachByte)
	letters := (lower + (0x80-'a')*eachByte) &^ (lower + (0x80-'f'-1)*eachByte)
	value = text&(0x0f*eachByte) + 9*(letters>>7&eachByte)
	value = (value | value>>4) & 0x00ff00ff00ff00ff
	value = (value | value>>8) & 0x0000ffff0000ffff
	return (value | value>>16) & 0xffffffff, (digits|letters)&^text&(0x80*eachByte) == 0x80*eachByte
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
