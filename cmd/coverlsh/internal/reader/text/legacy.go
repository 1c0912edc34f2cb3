package text

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// ToUTF8 reads the bytes of s that are not UTF-8 as Windows-1252. If they are all halves of
// surrogate pairs, each of those becomes U+FFFD instead.
func ToUTF8(s []byte) (text []byte, legacy bool) {
	if utf8.Valid(s) {
		return s, false
	}
	if isUnicode(s) {
		return replaceHalves(s, utf8.AppendRune), false
	}
	for len(s) > 0 {
		r, size := utf8.DecodeRune(s)
		if size == 1 {
			r = fromWindows1252(s[0])
		}
		text = utf8.AppendRune(text, r)
		s = s[size:]
	}
	return text, true
}

// fromWindows1252 reads the five bytes that the code page leaves open as Latin-1, as Windows does.
func fromWindows1252(c byte) rune {
	if r := charmap.Windows1252.DecodeByte(c); r != utf8.RuneError {
		return r
	}
	return rune(c)
}

// IsASCII reports whether s has no byte above 127.
func IsASCII(s []byte) bool {
	var all uint64
	for ; len(s) >= 8; s = s[8:] {
		all |= binary.LittleEndian.Uint64(s)
	}
	for _, c := range s {
		all |= uint64(c)
	}
	return all&0x8080808080808080 == 0
}

// IsForeign reports whether s is neither UTF-8, even with a few damaged characters, nor like
// Windows-1252.
//
// Western languages have their accented letters and their marks in ones and twos, beside plain
// letters. The encodings of other scripts spell whole words with bytes above 127. A few odd
// bytes in a long text are taken for symbols.
func IsForeign(s []byte) bool {
	const few, share = 4, 16
	high, odd := 0, 0
	for start := 0; start < len(s); start++ {
		end := start
		for end < len(s) && s[end] >= utf8.RuneSelf {
			end++
		}
		run := s[start:end]
		inWord := start > 0 && isLetter(s[start-1]) || end < len(s) && isLetter(s[end])
		high += len(run)
		if !isMostlyUTF8(run) && isOddRun(run, inWord) {
			odd += len(run)
		}
		start = end
	}
	return 2*odd > high && (odd > few || share*odd > len(s))
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// isMostlyUTF8 allows for a last character that was cut short.
func isMostlyUTF8(run []byte) bool {
	last := len(run) - 1
	for last > 0 && !utf8.RuneStart(run[last]) {
		last--
	}
	return utf8.Valid(run) || last > 2 && !utf8.FullRune(run[last:]) && utf8.Valid(run[:last])
}

// isOddRun judges a run of bytes above 127 as Windows-1252.
func isOddRun(run []byte, inWord bool) bool {
	const (
		unused = "\x81\x83\x8d\x8f\x90\x9d\xa4\xa6\xa8\xac\xaf\xb8"             // or all but unused
		marks  = "\x85\x91\x92\x93\x94\x95\x96\x97\x99\xa0\xa1\xab\xb4\xbb\xbf" // dots, quotes, dashes and the like
		signs  = "\x80\xa3\xa7"                                                 // euro, pound and section, which are repeated
	)
	if len(run) > 0 && strings.IndexByte(signs, run[0]) >= 0 && bytes.Count(run, run[:1]) == len(run) {
		return false
	}
	others := 0
	hasSymbol := false
	for _, c := range run {
		if strings.IndexByte(unused, c) >= 0 {
			return true
		}
		if strings.IndexByte(marks, c) < 0 {
			others++
			hasSymbol = hasSymbol || c < 0xc0
		}
	}
	return others >= 4 || others >= 2 && (!inWord || hasSymbol)
}

// LooksBinary judges UTF-8 or an 8-bit encoding by its start. In compressed data one byte in ten
// is a control character that text has no use for. A text may have a stray NUL or two.
func LooksBinary(data []byte) bool {
	const textShare, strayNULs, nulSample = 32, 2, 8 << 10
	head := data[:min(len(data), SniffSize)]
	controls := 0
	for _, c := range head {
		if 0 < c && c < '\b' || '\r' < c && c < ' ' && c != '\x1a' && c != '\x1b' {
			controls++
		}
	}
	nuls := bytes.Count(data[:min(len(data), nulSample)], []byte{0})
	hasNULs := nuls > strayNULs && nuls*textShare*textShare > min(len(data), nulSample) || nuls > 0 && !utf8.Valid(head[:bytes.LastIndexByte(head, 0)+1])
	return controls*textShare > len(head) || hasNULs || bytes.HasPrefix(head, []byte("%PDF-"))
}
