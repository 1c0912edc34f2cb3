package cosine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/cosine"
)

func Example() {
	embeddings := []float32{
		3, 4, 0,
		0, 0, 1,
		8, 6, 0,
	}
	ix, err := cosine.Build(context.Background(), embeddings, nil, cosine.Options{Dim: 3})
	if err != nil {
		log.Fatal(err)
	}
	matches, err := ix.Within(nil, []float32{4, 3, 0}, 0.95)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", matches)
	// Output: [{ID:2 Similarity:1} {ID:0 Similarity:0.96}]
}

// A semantic cache stores a question only if it has none that means nearly the same.
func ExampleIndex_AddIfNew() {
	cache, err := cosine.Build(context.Background(), nil, nil, cosine.Options{Dim: 2})
	if err != nil {
		log.Fatal(err)
	}
	for id, question := range [][]float32{{3, 4}, {-1, 0}, {4, 3}} {
		match, added, err := cache.AddIfNew(uint64(id), question, 0.95)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %+v\n", added, match)
	}
	// Output:
	// true {ID:0 Similarity:1}
	// true {ID:1 Similarity:1}
	// false {ID:0 Similarity:0.96}
}

func ExampleDedupe() {
	embeddings := []float32{3, 4, -1, 0, 4, 3}
	dropped, err := cosine.Dedupe(context.Background(), embeddings, nil, cosine.Options{Dim: 2, Threshold: 0.95})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", dropped)
	// Output: [{A:0 B:2 Similarity:0.96}]
}
