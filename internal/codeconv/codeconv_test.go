package codeconv

import (
	"strconv"
	"testing"
)

func TestSetHexAgainstStrconv(t *testing.T) {
	const digits = "09afAF18b7C6d5E4"
	for length := 1; length <= len(digits); length++ {
		for at := range length {
			for c := range 256 {
				hex := []byte(digits[:length])
				hex[at] = byte(c)
				want, err := strconv.ParseUint(string(hex), 16, 64)
				var got [1]uint64
				if ok := SetHex(got[:], hex); ok != (err == nil) || ok && got[0] != want {
					t.Fatalf("%q gave %x, %v; want %x, %v", hex, got, ok, want, err)
				}
			}
		}
	}
}
