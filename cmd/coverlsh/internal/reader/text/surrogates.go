package text

import (
	"unicode/utf16"
	"unicode/utf8"
)

// JSON and UTF-16 can hold half of a surrogate pair, which UTF-8 cannot. Two ids may differ only
// in such halves, so the readers keep each as the three bytes that UTF-8 would give it, which is
// known as WTF-8. Label and ToUTF8 then decide what becomes of them.

// ByteEscape plus a byte from 0x80 on is the half by which Python spells that byte, where a
// file's name is not UTF-8.
const ByteEscape = 0xdc00

// HalfSize is the number of bytes that hold half of a surrogate pair.
const HalfSize = 3

// AppendRune is utf8.AppendRune, but it keeps half of a surrogate pair.
func AppendRune(dst []byte, r rune) []byte {
	if !utf16.IsSurrogate(r) {
		return utf8.AppendRune(dst, r)
	}
	return append(dst, 0xed, 0x80|byte(r>>6)&0x3f, 0x80|byte(r)&0x3f)
}

// LeadingHalf returns the half of a surrogate pair that s starts with, if it does.
func LeadingHalf(s []byte) (half rune, ok bool) {
	if len(s) < HalfSize || s[0] != 0xed || s[1]&0xe0 != 0xa0 || s[2]&0xc0 != 0x80 {
		return 0, false
	}
	return 0xd000 | rune(s[1]&0x3f)<<6 | rune(s[2]&0x3f), true
}

func isHighHalf(r rune) bool { return 0xd800 <= r && r < 0xdc00 }

// IsByteEscape reports whether a half stands for a byte. See ByteEscape.
func IsByteEscape(half rune) bool { return ByteEscape+0x80 <= half && half <= ByteEscape+0xff }

// isUnicode reports whether s is UTF-8, but for any halves of surrogate pairs.
func isUnicode(s []byte) bool {
	for len(s) > 0 {
		r, size := utf8.DecodeRune(s)
		if _, ok := LeadingHalf(s); ok {
			size = HalfSize
		} else if r == utf8.RuneError && size == 1 {
			return false
		}
		s = s[size:]
	}
	return true
}

// replaceHalves returns a copy of s, in which replace has appended something for each half.
func replaceHalves(s []byte, replace func(dst []byte, half rune) []byte) []byte {
	out := make([]byte, 0, len(s))
	for len(s) > 0 {
		if half, ok := LeadingHalf(s); ok {
			out = replace(out, half)
			s = s[HalfSize:]
		} else {
			out = append(out, s[0])
			s = s[1:]
		}
	}
	return out
}

// Label is ToUTF8 for an id, which must stay different from others. A half that stands for a
// byte becomes that byte, and any other half stays.
func Label(s []byte) (label []byte, legacy bool) {
	if utf8.Valid(s) {
		return s, false
	}
	if !isUnicode(s) {
		return ToUTF8(s)
	}
	return replaceHalves(s, func(dst []byte, half rune) []byte {
		if IsByteEscape(half) {
			return append(dst, byte(half))
		}
		return AppendRune(dst, half)
	}), false
}
