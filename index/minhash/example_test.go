package minhash_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/minhash"
)

func Example() {
	hasher, err := minhash.NewHasher(minhash.Params{})
	if err != nil {
		log.Fatal(err)
	}
	var signatures []minhash.Signature
	for _, text := range []string{
		"The parcel left our depot on Monday and should reach you within three working days.",
		"Your password has expired. Please choose a new one before you sign in again.",
		"The parcel left our depot on Friday, and should reach you within three working days!",
	} {
		signature, err := hasher.Text(text, 2)
		if err != nil {
			log.Fatal(err)
		}
		signatures = append(signatures, signature)
	}
	for pair, err := range minhash.Pairs(context.Background(), signatures, nil, minhash.Options{Threshold: 0.6}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("texts %d and %d: %.2f\n", pair.A, pair.B, pair.Similarity)
	}
	// Output: texts 0 and 2: 0.74
}

func ExampleIndex_Within() {
	hasher, err := minhash.NewHasher(minhash.Params{})
	if err != nil {
		log.Fatal(err)
	}
	recipes := []minhash.Signature{
		hasher.Strings([]string{"flour", "egg", "milk", "butter"}),
		hasher.Strings([]string{"rice", "onion", "stock", "butter"}),
	}
	ix, err := minhash.Build(context.Background(), recipes, []uint64{10, 20}, minhash.Options{Threshold: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	matches, err := ix.Within(nil, hasher.Strings([]string{"egg", "milk", "flour", "butter", "sugar"}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("recipe %d: %.1f\n", matches[0].ID, matches[0].Similarity)
	// Output: recipe 10: 0.8
}

func ExampleHasher_Weighted() {
	hasher, err := minhash.NewHasher(minhash.Params{Size: 1024, Method: minhash.ProbMinHash})
	if err != nil {
		log.Fatal(err)
	}
	genres := []uint64{minhash.Hash("jazz"), minhash.Hash("folk")}
	a, err := hasher.Weighted(genres, []float64{9, 1})
	if err != nil {
		log.Fatal(err)
	}
	b, err := hasher.Weighted(genres, []float64{50, 50})
	if err != nil {
		log.Fatal(err)
	}
	similarity, err := a.Similarity(b)
	fmt.Printf("%.1f %v\n", similarity, err)
	// Output: 0.6 <nil>
}
