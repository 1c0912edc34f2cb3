package simd

import "github.com/coverlsh/coverlsh/internal/backend"

// CopySlack is how many bytes must follow the last copy, as a kernel reads the length of a padded query.
const CopySlack = 64

// A Label goes with each copy.
type Label struct {
	Step    int32
	Squares int32  // the squared length, in steps
	Error   int32  // at least the distance from the point
	Row     uint32 // the caller's
}

// Dots writes the products of a padded query with the copies at some places, of which there is at least
// one. A copy is dim values, none of them −128. The list needs Lookahead more capacity.
// Their labels are prefetched for the caller.
func Dots(dst []int32, places []uint32, copies []int8, labels []Label, dim int, query []int8) {
	// A kernel prefetches about so many bytes ahead, which covers the latency of memory.
	const aheadBytes = 4096
	ahead := min(aheadBytes/len(query)+1, Lookahead)
	dst = dst[:len(places)]
	_ = places[:len(places)+Lookahead]
	switch {
	case backend.IsAVX512():
		dotsAVX512(&dst[0], places, &copies[0], &labels[0], dim, query, ahead)
	case backend.IsAVX2():
		dotsAVX2(&dst[0], places, &copies[0], &labels[0], dim, query, ahead)
	case backend.IsNEON():
		dotsNEON(&dst[0], places, &copies[0], &labels[0], dim, query, ahead)
	default:
		dotsGo(dst, places, copies, query[:dim])
	}
}

func dotsGo(dst []int32, places []uint32, copies, query []int8) {
	for i, place := range places {
		row := copies[int(place)*len(query):][:len(query)]
		var sum int32
		for j, x := range query {
			sum += int32(x) * int32(row[j])
		}
		dst[i] = sum
	}
}
