package cover_test

import (
	"fmt"
	"log"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/cover"
)

// The map stands for any key-value store.
func Example() {
	family, err := cover.New(cover.Params{Bits: 64, Radius: 3, Parts: 2, Balanced: true})
	if err != nil {
		log.Fatal(err)
	}
	keysOf := func(code uint64) []uint64 {
		keys, err := family.Keys(nil, []uint64{code})
		if err != nil {
			log.Fatal(err)
		}
		return keys
	}
	store := map[uint64][]uint64{}
	for _, code := range []uint64{0xdeadbeefcafef00d, 0x0123456789abcdef} {
		for _, key := range keysOf(code) {
			store[key] = append(store[key], code)
		}
	}

	const query = 0xdeadbeefcafef00d ^ 0x0100001000000001
	distances := map[uint64]int{}
	for _, key := range keysOf(query) {
		for _, code := range store[key] {
			distances[code] = bits.OnesCount64(code ^ query)
		}
	}
	fmt.Printf("%d keys a code; found %x\n", family.Len(), distances)
	// Output: 6 keys a code; found map[deadbeefcafef00d:3]
}

func ExampleSmallRadius() {
	params, err := cover.SmallRadius(128, 2, 1_000_000, 4)
	if err != nil {
		log.Fatal(err)
	}
	family, err := cover.New(params)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(params.Matrices, "matrices,", family.Len(), "masks")
	// Output: 3 matrices, 127 masks
}
