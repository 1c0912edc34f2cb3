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
	fmt.Println(ix.Any(query, 3, 2))
	// Output:
	// [{42 2}] <nil>
	// {42 2} true <nil>
}
