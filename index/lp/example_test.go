package lp_test

import (
	"context"
	"fmt"
	"log"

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
