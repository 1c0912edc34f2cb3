package bitsample_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/bitsample"
)

func Example() {
	codes := make([]uint64, 10_000)
	for i := range codes {
		codes[i] = uint64(i) * 0x9e3779b97f4a7c15
	}
	ix, err := bitsample.Build(context.Background(), codes, nil, bitsample.Options{Bits: 64, Radius: 3, Recall: 0.99})
	if err != nil {
		log.Fatal(err)
	}
	query := []uint64{codes[42] ^ 0b101}
	fmt.Println(ix.Within(nil, query, 3))
	// Output: [{42 2}] <nil>
}

// With a factor of 2, any code within 6 bits will do, if one lies within 3.
func ExampleIndex_Any() {
	codes := []uint64{0x0000, 0x00ff, 0xffff}
	ix, err := bitsample.Build(context.Background(), codes, nil, bitsample.Options{Bits: 16, Radius: 3, Factor: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Any([]uint64{0x01ff}, 3, 2))
	// Output: {1 1} true <nil>
}
