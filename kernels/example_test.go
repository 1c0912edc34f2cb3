package kernels_test

import (
	"fmt"

	"github.com/coverlsh/coverlsh/kernels"
)

// Codes lie back to back in one slice, and a query is any code of their width.
func Example() {
	const words = 2
	codes := []uint64{
		0xff00, 0x01,
		0x00ff, 0x01,
		0xff01, 0x03,
	}
	query := codes[:words]
	fmt.Println(kernels.Popcount(query), "bits set")
	for _, m := range kernels.Within(nil, query, codes, 3) {
		fmt.Println("row", m.Row, "differs in", m.Distance)
	}
	// Output:
	// 9 bits set
	// row 0 differs in 0
	// row 2 differs in 2
}

func ExampleHamming() {
	a := []uint64{0b1011, 0}
	b := []uint64{0b0001, 1}
	fmt.Println(kernels.Hamming(a, b))
	// Output: 3
}

func ExampleMaskedHamming() {
	a, b, reliable := []uint64{0b1011}, []uint64{0b0100}, []uint64{0b0011}
	fmt.Println(kernels.MaskedHamming(a, b, reliable))
	// Output: 2
}

func ExampleHammingBytes() {
	fmt.Println(kernels.HammingBytes([]byte{0xff, 0x00, 0x01}, []byte{0x0f, 0x00, 0x00}))
	// Output: 5
}

func ExampleAndNot() {
	members, banned := []uint64{0b1111}, []uint64{0b0110}
	kernels.AndNot(members, members, banned)
	fmt.Printf("%04b\n", members)
	// Output: [1001]
}

func ExampleAndEach() {
	codes := []uint64{0x1234, 0x5678, 0x9abc}
	kernels.AndEach(codes, codes, []uint64{0x0ff0})
	fmt.Printf("%04x\n", codes)
	// Output: [0230 0670 0ab0]
}

func ExampleDistances() {
	codes := []uint64{0b1111, 0b0011, 0b0001}
	distances := make([]uint32, len(codes))
	kernels.Distances(distances, []uint64{0b0001}, codes)
	fmt.Println(distances)
	// Output: [3 1 0]
}

// The Tanimoto similarity of two fingerprints is the bits that both have over
// the bits that either has.
func ExampleAndCounts() {
	codes := []uint64{0b1111, 0b0011, 0b1100_0001}
	sizes := make([]uint32, len(codes))
	kernels.AndCounts(sizes, []uint64{1<<64 - 1}, codes) // once for all queries

	query := []uint64{0b0111}
	shared := make([]uint32, len(codes))
	kernels.AndCounts(shared, query, codes)
	for row, both := range shared {
		either := uint32(kernels.Popcount(query)) + sizes[row] - both
		fmt.Printf("%.2f\n", float64(both)/float64(either))
	}
	// Output:
	// 0.75
	// 0.67
	// 0.20
}

func ExampleWithin() {
	codes := []uint64{ // three codes of 128 bits
		0b0111, 0,
		0xffff, 0xffff,
		0b0001, 0,
	}
	for _, m := range kernels.Within(nil, []uint64{0b0001, 0}, codes, 2) {
		fmt.Printf("%+v\n", m)
	}
	// Output:
	// {Row:0 Distance:2}
	// {Row:2 Distance:0}
}

func ExampleNearest() {
	codes := []uint64{0b1111, 0b0011, 0b0001, 0b0101}
	fmt.Printf("%+v\n", kernels.Nearest(nil, []uint64{0}, codes, 2))
	// Output: [{Row:2 Distance:1} {Row:1 Distance:2}]
}

func ExampleDistancesBatch() {
	queries, codes := []uint64{0x00, 0xff}, []uint64{0xfe, 0x0f, 0x03}
	distances := make([]uint32, len(queries)*len(codes))
	kernels.DistancesBatch(distances, queries, codes, 1)
	fmt.Println(distances[:3], distances[3:])
	// Output: [7 4 2] [1 4 6]
}

func ExampleWithinBatch() {
	queries, codes := []uint64{0x00, 0xff}, []uint64{0xfe, 0x0f, 0x03}
	for query, matches := range kernels.WithinBatch(nil, queries, codes, 1, 4) {
		fmt.Printf("%d: %+v\n", query, matches)
	}
	// Output:
	// 0: [{Row:1 Distance:4} {Row:2 Distance:2}]
	// 1: [{Row:0 Distance:1} {Row:1 Distance:4}]
}

func ExampleNearestBatch() {
	queries, codes := []uint64{0x00, 0xff}, []uint64{0xfe, 0x0f, 0x03}
	fmt.Printf("%+v\n", kernels.NearestBatch(nil, queries, codes, 1, 1))
	// Output: [[{Row:2 Distance:2}] [{Row:0 Distance:1}]]
}

// A graph index measures the neighbours of one node, wherever their codes lie.
func ExampleDistancesAt() {
	codes := []uint64{0b1111, 0b0011, 0b0001, 0b0110}
	neighbours := []uint32{3, 1}
	distances := make([]uint32, len(neighbours))
	kernels.DistancesAt(distances, []uint64{0b0001}, codes, neighbours)
	fmt.Println(distances)
	// Output: [3 1]
}

func ExampleDistancesBytes() {
	codes := []byte{ // two codes of three bytes
		0xff, 0x00, 0x01,
		0x0f, 0x00, 0x00,
	}
	distances := make([]uint32, 2)
	kernels.DistancesBytes(distances, []byte{0x0f, 0x00, 0x01}, codes)
	fmt.Println(distances)
	// Output: [4 1]
}

// Each result is the sum of the query's values where the code has a set bit.
func ExampleWeightedAndCounts() {
	query := []uint8{15, 2, 0, 7} // four bits each
	planes := make([]uint64, 4)
	kernels.PackPlanes(planes, query, 4)

	codes := []uint64{0b0011, 0b1100, 0b1111}
	products := make([]uint32, len(codes))
	kernels.WeightedAndCounts(products, planes, codes, 1)
	fmt.Println(products)
	// Output: [17 7 24]
}

func ExampleWeightedAndCountsAt() {
	planes := []uint64{0b01, 0b11} // the query is 3, 2
	codes := []uint64{0b01, 0b10, 0b11}
	candidates := []uint32{2, 0}
	products := make([]uint32, len(candidates))
	kernels.WeightedAndCountsAt(products, planes, codes, 1, candidates)
	fmt.Println(products)
	// Output: [5 3]
}

// The distance of two iris codes is the share of their valid bits that differ.
func ExampleMaskedDistances() {
	query, queryMask := []uint64{0b1010_1010}, []uint64{0b1111_1100}
	codes := []uint64{0b1010_0101, 0b0010_1011}
	masks := []uint64{0b0011_1111, 0b1111_1111}
	differing, compared := make([]uint32, 2), make([]uint32, 2)
	kernels.MaskedDistances(differing, compared, query, queryMask, codes, masks)
	for row := range codes {
		fmt.Println(differing[row], "of", compared[row])
	}
	// Output:
	// 2 of 4
	// 1 of 6
}

func ExamplePackSigns() {
	embedding := []float32{0.3, -1.2, 0, 0.8, 2.5}
	code := make([]uint64, (len(embedding)+63)/64)
	kernels.PackSigns(code, embedding)
	fmt.Printf("%05b\n", code)
	// Output: [11001]
}

func ExamplePackPlanes() {
	planes := make([]uint64, 2)
	kernels.PackPlanes(planes, []uint8{0, 1, 2, 3}, 2)
	fmt.Printf("%04b\n", planes)
	// Output: [1010 1100]
}

func ExampleOnes() {
	fmt.Println(kernels.Ones(nil, []uint64{0b1010, 0b1}))
	// Output: [1 3 64]
}

func ExampleSelect() {
	x := []uint64{0b1010, 0b1}
	fmt.Println(kernels.Select(x, 0), kernels.Select(x, 2), kernels.Select(x, 3))
	// Output: 1 64 -1
}

// A bitmap index finds the rows that are red and in stock, but not recalled.
func ExampleIntersect() {
	red, inStock, recalled := []uint64{0b1111}, []uint64{0b1101}, []uint64{0b0100}
	found := make([]uint64, 1)
	count := kernels.Intersect(found, [][]uint64{red, inStock}, [][]uint64{recalled})
	fmt.Println(count, "rows:", kernels.Ones(nil, found))
	// Output: 2 rows: [0 3]
}

// With no destination, Union only counts. The sets may differ in length.
func ExampleUnion() {
	monday, tuesday := []uint64{0b0011}, []uint64{0b0110, 0b1}
	fmt.Println(kernels.Union(nil, [][]uint64{monday, tuesday}))
	// Output: 4
}
