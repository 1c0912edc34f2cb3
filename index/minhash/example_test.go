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
	// Output: texts 0 and 2: 0.70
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

func ExampleSignature_Merge() {
	hasher, err := minhash.NewHasher(minhash.Params{})
	if err != nil {
		log.Fatal(err)
	}
	monday, tuesday := hasher.Hashes([]uint64{1, 2, 3}), hasher.Hashes([]uint64{3, 4})
	both, err := monday.Merge(tuesday)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(both.Similarity(hasher.Hashes([]uint64{1, 2, 3, 4})))
	// Output: 1 <nil>
}

// A stored signature carries its Params, so a later program can make others to
// compare with it.
func ExampleSignature_MarshalBinary() {
	hasher, err := minhash.NewHasher(minhash.Params{Size: 64, Seed: 7})
	if err != nil {
		log.Fatal(err)
	}
	data, err := hasher.Strings([]string{"red", "green"}).MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}

	var stored minhash.Signature
	if err := stored.UnmarshalBinary(data); err != nil {
		log.Fatal(err)
	}
	later, err := minhash.NewHasher(stored.Params())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stored.Similarity(later.Strings([]string{"green", "red"})))
	fmt.Println(stored.UnmarshalBinary(data[:100]))
	// Output:
	// 1 <nil>
	// truncated signature: it has 100 bytes, but its header calls for 276
}

func ExampleIndex_AddIfNew() {
	hasher, err := minhash.NewHasher(minhash.Params{})
	if err != nil {
		log.Fatal(err)
	}
	ix, err := minhash.Build(context.Background(), nil, nil, minhash.Options{Threshold: 0.7, Params: hasher.Params()})
	if err != nil {
		log.Fatal(err)
	}
	for id, recipe := range [][]string{
		{"egg", "milk", "flour", "butter", "sugar", "salt"},
		{"rice", "beans", "onion"},
		{"egg", "milk", "flour", "butter", "sugar", "salt", "vanilla"},
	} {
		match, added, err := ix.AddIfNew(uint64(id), hasher.Strings(recipe))
		if err != nil {
			log.Fatal(err)
		}
		if !added {
			fmt.Println("recipe", id, "repeats recipe", match.ID)
		}
	}
	// Output: recipe 2 repeats recipe 0
}
