package index_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"log"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

func ExampleFromHex() {
	code, err := index.FromHex(nil, "0123456789abcdef00000000000000ff", 128)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%#x\n", code)
	// Output: [0xff 0x123456789abcdef]
}

func ExampleFromHex_goimagehash() {
	// One ExtImageHash, as its ToString and its GetHash give it.
	text, words := "p:0123456789abcdef00000000000000ff", []uint64{0x0123456789abcdef, 0xff}

	fromText, err := index.FromHex(nil, text[len("p:"):], 128)
	if err != nil {
		log.Fatal(err)
	}
	fromWords := slices.Clone(words) // GetHash returns the hash's own slice
	slices.Reverse(fromWords)
	fmt.Println(slices.Equal(fromText, words), slices.Equal(fromText, fromWords))
	// Output: false true
}

func ExampleFromBytes_view() {
	packed := []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
	view := []uint64{binary.LittleEndian.Uint64(packed), binary.LittleEndian.Uint64(packed[8:])}

	code, err := index.FromBytes(nil, packed, 128)
	if err != nil {
		log.Fatal(err)
	}
	slices.Reverse(view)
	for i, word := range view {
		view[i] = bits.ReverseBytes64(word)
	}
	fmt.Println(slices.Equal(code, view))
	// Output: true
}

func ExampleFromBytes() {
	codes, err := index.FromBytes(nil, []byte{0x12, 0x34, 0xab, 0xcd}, 16)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%#x\n", codes)
	// Output: [0x1234 0xabcd]
}

func TestSpellingsAreOneNumber(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	widths := []int{881, 65535, 65536}
	for bits := 1; bits <= 200; bits++ {
		widths = append(widths, bits)
	}
	for _, bits := range widths {
		number, code := new(big.Int), make([]uint64, (bits+63)/64)
		for i := range bits {
			bit := rng.Uint64N(2)
			number.SetBit(number, i, uint(bit))
			code[i/64] |= bit << (i % 64)
		}
		raw := number.FillBytes(make([]byte, (bits+7)/8))
		text := hex.EncodeToString(raw)

		got, err := index.FromBytes([]uint64{7}, slices.Concat(raw, raw), bits)
		if want := slices.Concat([]uint64{7}, code, code); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%d bits: FromBytes = %x, %v; want %x", bits, got, err, want)
		}
		back, err := index.ToBytes([]byte{7}, got[1:], bits)
		if want := slices.Concat([]byte{7}, raw, raw); err != nil || !bytes.Equal(back, want) {
			t.Fatalf("%d bits: ToBytes = %x, %v; want %x", bits, back, err, want)
		}
		for _, s := range []string{text, "0x" + strings.ToUpper(text), text[len(text)-(bits+3)/4:]} {
			if got, err := index.FromHex([]uint64{7}, s, bits); err != nil || got[0] != 7 || !slices.Equal(got[1:], code) {
				t.Fatalf("%d bits: FromHex(%s) = %x, %v; want %x", bits, s, got, err, code)
			}
		}
		if got, err := index.ToHex(code, bits); err != nil || got != text {
			t.Fatalf("%d bits: ToHex = %s, %v; want %s", bits, got, err, text)
		}
	}
}

func TestSpellingErrors(t *testing.T) {
	kept := func(dst []uint64, err error) error {
		if !slices.Equal(dst, []uint64{7}) {
			t.Errorf("dst became %v on %v", dst, err)
		}
		return err
	}
	fromHex := func(s string, bits int) error { return kept(index.FromHex([]uint64{7}, s, bits)) }
	fromBytes := func(b string, bits int) error { return kept(index.FromBytes([]uint64{7}, []byte(b), bits)) }
	toBytes := func(bits int, codes ...uint64) error { _, err := index.ToBytes(nil, codes, bits); return err }
	toHex := func(bits int, code ...uint64) error { _, err := index.ToHex(code, bits); return err }
	for i, c := range []struct{ got, want error }{
		{fromHex("ff", 0), index.ErrOptions},
		{fromHex("", 8), index.ErrLength},
		{fromHex("ff", 64), index.ErrLength},
		{fromHex("0ff", 8), index.ErrLength},
		{fromHex("fg", 8), index.ErrSyntax},
		{fromHex("ff\n", 8), index.ErrSyntax},
		{fromHex("80", 7), index.ErrPadding},
		{fromBytes("a", 65537), index.ErrOptions},
		{fromBytes("abc", 16), index.ErrLength},
		{fromBytes("a\x80", 7), index.ErrPadding},
		{toBytes(-1, 1), index.ErrOptions},
		{toBytes(65, 1), index.ErrLength},
		{toBytes(65, 0, 2), index.ErrPadding},
		{toHex(0), index.ErrOptions},
		{toHex(64, 1, 2), index.ErrLength},
		{toHex(1, 2), index.ErrPadding},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}
