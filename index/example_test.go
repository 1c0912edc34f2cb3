package index_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/coverlsh/coverlsh/index"
)

var hashes = []uint64{0xf0e1d2c3b4a59687, 0xf0e1d2c3b4a59684, 0x0123456789abcdef, 0xf0e1d2c3b4a59687}

func build() *index.Index {
	ix, err := index.Build(context.Background(), hashes, nil, index.Options{Bits: 64, Radius: 3})
	if err != nil {
		log.Fatal(err)
	}
	return ix
}

func Example() {
	codes, ids := []uint64{0xf0e1d2c3b4a59687, 0xf0e1d2c3b4a59684, 0x0123456789abcdef}, []uint64{10, 20, 30}
	ix, err := index.Build(context.Background(), codes, ids, index.Options{Bits: 64, Radius: 3})
	if err != nil {
		log.Fatal(err)
	}
	matches, err := ix.Within(nil, []uint64{0xf0e1d2c3b4a59680}, 3)
	fmt.Printf("%+v %v\n", matches, err)
	// Output: [{ID:20 Distance:1} {ID:10 Distance:3}] <nil>
}

func ExampleIndex_Nearest() {
	fmt.Println(build().Nearest(nil, []uint64{0x0123456789abcd00}, 1))
	// Output: [{2 7}] <nil>
}

func ExampleIndex_WithinBatch() {
	fmt.Println(build().WithinBatch(context.Background(), nil, hashes[1:3], 2))
	// Output: [[{1 0} {0 2} {3 2}] [{2 0}]] <nil>
}

func ExampleIndex_Where() {
	others := build().Where(func(id uint64) bool { return id != 0 })
	fmt.Println(others.Nearest(nil, hashes[:1], 2))
	// Output: [{3 0} {1 2}] <nil>
}

func ExampleIndex_Add() {
	ix := build()
	if err := ix.Add(99, []uint64{0x0123456789abcdee}); err != nil {
		log.Fatal(err)
	}
	ix.Delete(2)
	fmt.Println(ix.Within(nil, []uint64{0x0123456789abcdef}, 3))
	// Output: [{99 1}] <nil>
}

func ExampleOpen() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(dir, "hashes.coverlsh")
	if err := build().Save(path); err != nil {
		log.Fatal(err)
	}
	ix, err := index.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Len(), "codes of", ix.Options().Bits, "bits")
	fmt.Println(ix.Close(), os.RemoveAll(dir))
	// Output:
	// 4 codes of 64 bits
	// <nil> <nil>
}

func ExamplePairs() {
	for pair, err := range index.Pairs(context.Background(), hashes, nil, index.Options{Bits: 64, Radius: 3}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(pair.A, pair.B, pair.Distance)
	}
	// Unordered output:
	// 0 1 2
	// 0 3 0
	// 1 3 2
}

func ExampleJoin() {
	uploads, uploadIDs := []uint64{0x0123456789abcdee, 0x5555555555555555}, []uint64{71, 72}
	for pair, err := range index.Join(context.Background(), uploads, uploadIDs, hashes, nil, index.Options{Bits: 64, Radius: 3}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%+v\n", pair)
	}
	// Output: {A:71 B:2 Distance:1}
}

func ExampleClusters() {
	fmt.Println(index.Clusters(context.Background(), hashes, nil, index.Options{Bits: 64, Radius: 3}))
	// Output: [[0 1 3]] <nil>
}
