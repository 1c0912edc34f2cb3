package twolevel_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverlsh/coverlsh/index/twolevel"
)

func Example() {
	vectors := []float32{1, 1, 1, 1, 8, 1, 8, 1}
	ix, err := twolevel.Build(context.Background(), vectors, nil, twolevel.Options{Dim: 4, Radius: 2.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Within(nil, []float32{7, 2, 7, 2}))
	// Output: [{1 2}] <nil>
}

func ExampleBuildCodes() {
	codes := []uint64{0x00ff, 0xff00, 0x0fff}
	ix, err := twolevel.BuildCodes(context.Background(), codes, nil, twolevel.CodeOptions{Bits: 16, Radius: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Within(nil, []uint64{0x01ff}, 3))
	// Output: [{0 1} {2 3}] <nil>
}
