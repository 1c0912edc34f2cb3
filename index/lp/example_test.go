package lp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/coverlsh/coverlsh/index/lp"
)

func Example() {
	var grid []float32
	for i := range 10_000 {
		grid = append(grid, float32(i/100), float32(i%100))
	}
	// P = 1 is the Manhattan distance.
	ix, err := lp.Build(context.Background(), grid, nil, lp.Options{Dim: 2, Radius: 1, P: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("scan:", ix.Plan().Scan)
	fmt.Println(ix.Within(nil, []float32{12, 34}))
	// Output:
	// scan: false
	// [{1234 0} {1134 1} {1233 1} {1235 1} {1334 1}] <nil>
}

// In the maximum norm, a match differs by at most the radius in every coordinate.
func ExampleIndex_Within() {
	colours := []float32{
		200, 30, 30,
		204, 26, 33,
		200, 30, 36,
	}
	ix, err := lp.Build(context.Background(), colours, []uint64{10, 20, 30}, lp.Options{Dim: 3, Radius: 4, P: math.Inf(1)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Within(nil, []float32{200, 30, 31}))
	// Output: [{10 1} {20 4}] <nil>
}
