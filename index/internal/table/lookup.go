package table

import "unsafe"

// A Probe is one lookup on its way through the stages: Aim, PrefetchBuckets,
// Locate and Collect. Each stage takes all the probes of a query, so that their
// cache misses overlap. The assembly depends on the order of the fields.
type Probe struct {
	at     uint64 // the home bucket; once located, the next word in the arena
	left   uint32 // the tag; once located, the postings still to collect
	length uint32 // the table; once located, the run's length
	Filter
}

// Aim points p at a key of a table. It leaves the filter as it is.
func (s *Set) Aim(p *Probe, table int, key uint32) {
	t := &s.places[table]
	slot := uint64(hash(key)) << (t.slotBits & 63) >> 32
	p.at = t.firstBucket + slot*t.buckets>>(t.slotBits&63) + slot>>(t.localBits&63)*spareBuckets
	p.left, p.length = uint32(slot), uint32(table)
}

// locateBatch is how many buckets are read between prefetches of their runs:
// fewer start the runs sooner, and more cross into assembly less often.
const locateBatch = 32

// Locate reads the buckets of aimed probes and prefetches their runs. It returns
// the probes that found a run, moved to the front, and their total of postings.
func (s *Set) Locate(probes []Probe) (found []Probe, postings int64) {
	n := 0
	for i := 0; i < len(probes); i += locateBatch {
		kept, sum := s.locate(probes[n:], probes[i:min(i+locateBatch, len(probes))])
		s.PrefetchRuns(probes[n : n+kept])
		n, postings = n+kept, postings+sum
	}
	return probes[:n], postings
}

// LocateOnly is Locate for a caller that will call PrefetchRuns itself.
func (s *Set) LocateOnly(probes []Probe) (found []Probe, postings int64) {
	n, postings := s.locate(probes, probes)
	return probes[:n], postings
}

// locate is free of branches that depend on whether a slot is empty.
func (s *Set) locate(dst, probes []Probe) (kept int, postings int64) {
	width, limit := uint64(postingWords(s.Filtered)), uint32(s.Postings)
	directory, places := s.Directory, s.places
	for i := range probes {
		p := &probes[i]
		tag := uint64(p.left & tagMask)
		b := &directory[p.at]
		entry := b.countBelow(tag)
		for at := p.at + 1; entry >= bucketEntries; at++ {
			// Only damage can lead further than a tag reaches.
			if b, entry = &noBucket, 0; at < min(p.at+tagReach, uint64(len(directory))) {
				b = &directory[at]
				entry = b.countBelow(tag)
			}
		}
		end := min(b.Starts[entry+1], limit)
		start := min(b.Starts[entry], end)
		length := (end - start) & uint32(int64(uint64(b.Tags[entry])^tag-1)>>63)
		out := &dst[kept]
		out.at = places[p.length].firstWord + uint64(start)*width
		out.left, out.length = length, length
		if out != p { // the same until a probe finds nothing
			out.Filter = p.Filter
		}
		kept += int((uint64(length) + 1<<32 - 1) >> 32)
		postings += int64(length)
	}
	return kept, postings
}

var noBucket Bucket

// countBelow subtracts tag from four tags a word, each with bit 15 to borrow
// from, and counts the signs in bit 14. The count is the same in either byte order.
func (b *Bucket) countBelow(tag uint64) uint {
	const lanes, borrow, sign = 0x0001000100010001, 0x8000800080008000, 0x4000400040004000
	w := (*[4]uint64)(unsafe.Pointer(b))
	bias := borrow - tag*lanes
	last := uint64((*[8]uint32)(unsafe.Pointer(b))[4])
	return uint(((w[0]+bias)&sign>>14 + (w[1]+bias)&sign>>14 + (last+bias)&(sign>>32)>>14) * lanes >> 48)
}
