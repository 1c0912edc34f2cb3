package index_test

import (
	"fmt"
	"log"
	"os"

	"github.com/coverlsh/coverlsh/index"
)

func ExampleOpenDurable() {
	dir, err := os.MkdirTemp("", "hashes")
	if err != nil {
		log.Fatal(err)
	}
	ix, err := index.OpenDurable(dir, index.Options{Bits: 64, Radius: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ix.Add(7, []uint64{0b1011})) // from here on it survives a kill
	fmt.Println(ix.Sync())                   // and from here on a power cut
	fmt.Println(ix.Close())

	if ix, err = index.OpenDurable(dir, index.Options{}); err != nil { // the folder has the options
		log.Fatal(err)
	}
	fmt.Println(ix.Within(nil, []uint64{0b0011}, 3))
	fmt.Println(ix.Close(), os.RemoveAll(dir))
	// Output:
	// <nil>
	// <nil>
	// <nil>
	// [{7 1}] <nil>
	// <nil> <nil>
}
