package heads

import "slices"

// seedStride is the distance between two sampled gaps.
const seedStride = 8

// seedRanks are those of the sampled gaps at which the shells end. So they have about 8, 32 and 128 blocks.
var seedRanks = [...]int{0, 3, 15}

// seed searches the blocks with the nearest boxes, in a few widening shells, so that the radius
// is nearly final when the sweep of all others begins. A sample of the gaps sets the shells.
func (s *Searcher) seed(h *hunt, gaps []int32) {
	samples := s.samples[:0]
	for i := 0; i < h.blocks(); i += seedStride {
		samples = append(samples, uint64(gaps[i])<<32|uint64(i))
	}
	s.samples = samples
	least := samples[:min(seedRanks[len(seedRanks)-1]+1, len(samples))]
	partition(samples, len(least))
	slices.Sort(least)
	h.isSeeding = true
	for _, rank := range seedRanks {
		if rank >= len(least) || h.searched >= h.maxGap {
			break
		}
		if most := int32(least[rank] >> 32); most > h.searched {
			s.sweep(h, gaps, most)
			h.searched = most
		}
	}
	h.isSeeding = false
}
