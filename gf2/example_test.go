package gf2_test

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/gf2"
)

// A Hamming code finds the one bit of a code word that was flipped.
func Example() {
	checks := gf2.New(3, 7)
	checks.Row(0)[0] = 0b1010101
	checks.Row(1)[0] = 0b1100110
	checks.Row(2)[0] = 0b1111000

	word := checks.NullSpace().Row(2)
	word[0] ^= 1 << 4

	syndrome := make([]uint64, 1)
	checks.MulVec(syndrome, word)
	fmt.Println("flipped bit:", syndrome[0]-1)
	// Output: flipped bit: 4
}

// A random matrix is a linear hash: the hash of an XOR is the XOR of the hashes.
func ExampleMatrix_MulVecBatch() {
	hash := gf2.Random(64, 128, 1)
	codes := []uint64{
		0xf0, 0x01,
		0x0f, 0x02,
		0xff, 0x03,
	}
	keys := make([]uint64, 3)
	hash.MulVecBatch(keys, codes)
	fmt.Println(keys[0]^keys[1] == keys[2])
	// Output: true
}

func ExampleMatrix_Transpose() {
	a := gf2.New(2, 3)
	a.Row(0)[0], a.Row(1)[0] = 0b011, 0b100 // column 0 is the lowest bit
	t := gf2.New(3, 2)
	t.Transpose(a)
	fmt.Println(t)
	// Output:
	// 10
	// 10
	// 01
}

func ExampleMatrix_Echelon() {
	m := gf2.New(3, 4)
	m.Row(0)[0], m.Row(1)[0], m.Row(2)[0] = 0b1011, 0b0110, 0b1101
	rank := m.Echelon(m)
	fmt.Println("rank", rank)
	fmt.Println(m)
	// Output:
	// rank 2
	// 1011
	// 0110
	// 0000
}

func ExampleMatrix_Inverse() {
	// Gray coding XORs each bit with the one above it.
	encode := gf2.Identity(4)
	for i := range 3 {
		encode.Set(i, i+1, true)
	}
	decode := gf2.New(4, 4)
	if err := decode.Inverse(encode); err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(decode)
	fmt.Println(decode.Inverse(gf2.New(4, 4)))
	// Output:
	// 1111
	// 0111
	// 0011
	// 0001
	// gf2: singular matrix: rank 0 with 4 columns
}

// Each of five switches toggles its own lamp and the neighbouring ones. Which
// switches light all lamps, and which only the first?
func ExampleMatrix_SolveVec() {
	toggles := gf2.Identity(5)
	for i := range 4 {
		toggles.Set(i, i+1, true)
		toggles.Set(i+1, i, true)
	}
	for _, lamps := range []uint64{0b11111, 0b00001} {
		switches := make([]uint64, 1)
		switch err := toggles.SolveVec(switches, []uint64{lamps}); {
		case err == nil:
			fmt.Printf("only %05b\n", switches[0])
		case errors.Is(err, gf2.ErrSingular):
			fmt.Printf("%05b, among others\n", switches[0])
		case errors.Is(err, gf2.ErrInconsistent):
			fmt.Println("none")
		}
	}
	// Output:
	// 01001, among others
	// none
}

// A Hamming code has lost bits 0, 2 and 6 of every word. Their values must cancel the
// syndrome of the other bits, which is the same system for each word.
func ExampleMatrix_Factor() {
	checks := gf2.New(3, 7)
	checks.Row(0)[0] = 0b1010101
	checks.Row(1)[0] = 0b1100110
	checks.Row(2)[0] = 0b1111000

	erased := []int{0, 2, 6}
	system := gf2.New(3, len(erased))
	system.Columns(checks, erased)
	factors := system.Factor()

	syndrome := make([]uint64, 1)
	lost := make([]uint64, 1)
	for _, word := range []uint64{0b0111010, 0b0100010} {
		checks.MulVec(syndrome, []uint64{word})
		if err := factors.SolveVec(lost, syndrome); err != nil {
			fmt.Println(err)
			return
		}
		for i, place := range erased {
			word |= (lost[0] >> i & 1) << place
		}
		fmt.Printf("%07b\n", word)
	}
	// Output:
	// 1111111
	// 1100110
}

// Put the columns in order of preference, and the pivots are the best independent ones.
func ExampleFactors_Pivots() {
	var a gf2.Matrix
	if err := a.UnmarshalText([]byte("2x4:1011,0111")); err != nil {
		fmt.Println(err)
		return
	}
	order := []int{3, 2, 1, 0}
	a.Columns(&a, order)
	for _, pivot := range a.Factor().Pivots() {
		fmt.Println("column", order[pivot])
	}
	// Output:
	// column 3
	// column 1
}

func ExampleMatrix_MarshalText() {
	text, err := json.Marshal(map[string]*gf2.Matrix{"generator": gf2.Identity(3)})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(string(text))
	// Output: {"generator":"3x3:100,010,001"}
}
