package hexfile

import "encoding/binary"

// appendWords is index.FromHex for the usual code, which is whole words of digits and nothing
// else. It takes eight digits at a time, and reports false for any other text.
func appendWords(dst []uint64, hex []byte, bits int) (_ []uint64, ok bool) {
	if bits%64 != 0 || len(hex) != bits/4 {
		return dst, false
	}
	for end := len(hex); end > 0; end -= 16 {
		high, highOK := eightDigits(binary.BigEndian.Uint64(hex[end-16:]))
		low, lowOK := eightDigits(binary.BigEndian.Uint64(hex[end-8:]))
		if !highOK || !lowOK {
			return dst, false
		}
		dst = append(dst, high<<32|low)
	}
	return dst, true
}

const eachByte = 0x0101010101010101

func eightDigits(text uint64) (value uint64, ok bool) {
	digits, letters := between(text, '0', '9'), between(text|0x20*eachByte, 'a', 'f')
	value = text&(0x0f*eachByte) + 9*(letters>>7)
	value = (value | value>>4) & 0x00ff00ff00ff00ff
	value = (value | value>>8) & 0x0000ffff0000ffff
	return (value | value>>16) & 0xffffffff, (digits|letters)&^text == 0x80*eachByte
}

// between sets the top bit of each byte that is from first to last, if all the bytes are ASCII.
func between(text, first, last uint64) uint64 {
	return (text + (0x80-first)*eachByte) &^ (text + (0x7f-last)*eachByte) & (0x80 * eachByte)
}
