package gen

import (
	"regexp"

	"github.com/mmcloughlin/avo/gotypes"
)

// foreignPointer matches a pointer to a type that the generator cannot see.
var foreignPointer = regexp.MustCompile(`unsafe\.Pointer|\*(\[\])?[A-Za-z_]\w*`)

// frameLayout parses a signature for its argument offsets, which amd64 and
// arm64 share. A pointer may have any element type; all else must be built in.
func frameLayout(signature string) *gotypes.Signature {
	s, err := gotypes.ParseSignature(foreignPointer.ReplaceAllString(signature, "*byte"))
	if err != nil {
		panic(signature + ": " + err.Error())
	}
	return s
}
