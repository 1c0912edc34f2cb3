package lsh

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/coverlsh/coverlsh/index/minhash"
)

// A crawl is the signatures of some pages in order of arrival, and queries that are not among them.
type crawl struct{ pages, queries []minhash.Signature }

// newCrawl signs sets of 40 elements with the default Params. One page in ten, and every other
// query, is an earlier page with up to four elements replaced, which leaves a similarity of at least 0.82.
func newCrawl() crawl {
	const elements, mostEdits = 40, 4
	hasher := must(minhash.NewHasher(minhash.Params{}))
	random := rand.New(rand.NewPCG(25, 25))
	set := make([]uint64, elements)
	sign := func(page, edits int) minhash.Signature {
		for i := range set {
			set[i] = uint64(page*elements + i)
		}
		for i := range edits {
			set[i] = random.Uint64()
		}
		return hasher.Hashes(set)
	}
	var originals []int
	nearCopy := func() minhash.Signature {
		return sign(originals[random.IntN(len(originals))], random.IntN(mostEdits+1))
	}
	var c crawl
	for page := range pick(50_000, 1_000_000) {
		if page%10 == 9 {
			c.pages = append(c.pages, nearCopy())
			continue
		}
		c.pages = append(c.pages, sign(page, 0))
		originals = append(originals, page)
	}
	for range pick(5000, 50_000) {
		c.queries = append(c.queries, nearCopy(), sign(0, elements))
	}
	return c
}

// componentsOf returns the components of signatures back to back, from their stored form.
func componentsOf(signatures []minhash.Signature) []uint32 {
	const headerBytes = 16
	size := signatures[0].Params().Size
	components := make([]uint32, 0, size*len(signatures))
	var encoded []byte
	for _, signature := range signatures {
		encoded = must(signature.AppendBinary(encoded[:0]))
		for i := range size {
			components = append(components, binary.LittleEndian.Uint32(encoded[headerBytes+4*i:]))
		}
	}
	return components
}
