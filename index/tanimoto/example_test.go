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

func ExampleIndex_AddIfNew() {
	ix, err := tanimoto.Build(context.Background(), nil, nil, tanimoto.Options{Bits: 8})
	if err != nil {
		log.Fatal(err)
	}
	for id, fingerprint := range []uint64{0b0000_1111, 0b1111_0000, 0b0000_0111} {
		match, added, err := ix.AddIfNew(uint64(id), []uint64{fingerprint}, 0.7)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %+v\n", added, match)
	}
	// Output:
	// true {ID:0 Similarity:1}
	// true {ID:1 Similarity:1}
	// false {ID:0 Similarity:0.75}
}

func ExampleDedupe() {
	fingerprints := []uint64{0b0111, 0b1000, 0b0011}
	dropped, err := tanimoto.Dedupe(context.Background(), fingerprints, nil, tanimoto.Options{Bits: 4, Threshold: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	for _, pair := range dropped {
		fmt.Printf("%d is dropped for %d\n", pair.B, pair.A)
	}
	// Output: 2 is dropped for 0
}
