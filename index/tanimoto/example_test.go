package tanimoto_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/tanimoto"
)

func Example() {
	fingerprints := []uint64{0b11_1111_1111, 0b00_0111_1111, 0b11_1000_0000}
	ix, err := tanimoto.Build(context.Background(), fingerprints, nil, tanimoto.Options{Bits: 10})
	if err != nil {
		log.Fatal(err)
	}
	matches, err := ix.Within(nil, []uint64{0b00_0111_1111}, 0.7)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", matches)
	// Output: [{ID:1 Similarity:1} {ID:0 Similarity:0.7}]
}

func ExamplePairs() {
	fingerprints := []uint64{0b0111, 0b1000, 0b0011}
	for pair, err := range tanimoto.Pairs(context.Background(), fingerprints, nil, tanimoto.Options{Bits: 4, Threshold: 0.5}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%d %d %.3f\n", pair.A, pair.B, pair.Similarity)
	}
	// Output: 0 2 0.667
}
