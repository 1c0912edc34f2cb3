package pstable_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/pstable"
)

func Example() {
	vectors := []float32{
		0, 0, 0,
		3, 4, 0,
		9, 9, 9,
	}
	ix, err := pstable.Build(context.Background(), vectors, []uint64{10, 20, 30}, pstable.Options{Dim: 3, Radius: 5, Recall: 0.95})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Within(nil, []float32{3, 0, 0}))
	// Output: [{10 3} {20 4}] <nil>
}

func ExampleIndex_Any() {
	ix, err := pstable.Build(context.Background(), []float32{0, 0, 50, 50}, nil, pstable.Options{Dim: 2, Radius: 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Any([]float32{3, 4}, 2))
	fmt.Println(ix.Any([]float32{25, 25}, 2))
	// Output:
	// {0 5} true <nil>
	// {0 0} false <nil>
}

// Rows 0 and 2 are near each other, and row 1 is near none.
func ExampleAnyOther() {
	vectors := []float32{0, 0, 50, 50, 0, 1}
	fmt.Println(pstable.AnyOther(context.Background(), vectors, 2, pstable.Options{Dim: 2, Radius: 1}))
	// Output: [2 -1 0] <nil>
}

// A ladder needs no radius. With a factor of 1.5, its answer may be half as far
// again as the nearest vector.
func ExampleLadder() {
	vectors := []float32{0, 0, 50, 50, 0, 1}
	ladder, err := pstable.BuildLadder(context.Background(), vectors, nil, 1.5, pstable.Options{Dim: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ladder.ApproxNearest([]float32{47, 46}))
	// Output: {1 5} true <nil>
}
