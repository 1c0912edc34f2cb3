package kernels

// buckets holds the best matches so far as one stack for each distance. Rows
// come in order, so the top of the farthest stack is the worst match, and its
// node is the one to reuse. The nodes are the caller's own slice: a node's
// distance is that of its stack, which frees the field for the link.
type buckets struct {
	nodes    []Match // Distance is the link to the node below
	tops     []int   // by distance. A link is an index plus one, or 0 for none
	farthest int
}

// nearestInBuckets fills best with the nearest rows, sorted. tops has a zero for
// each distance.
func nearestInBuckets(best []Match, tops []int, query, codes []uint64, rows int) {
	row, filled := firstMatches(best, query, codes, rows, guessRadius(tops, query, codes, len(best)))
	if !filled {
		row, _ = firstMatches(best, query, codes, rows, 64*len(query))
	}
	b := buckets{nodes: best, tops: tops}
	for i, m := range best {
		best[i].Distance, tops[m.Distance] = tops[m.Distance], i+1
		b.farthest = max(b.farthest, m.Distance)
	}
	var buffer [maxCandidates]Match
	for row < rows {
		var found []Match
		found, row = candidates(buffer[:min(len(best), maxCandidates)], query, codes, row, rows, b.farthest-1)
		b.offer(found)
	}
	b.sort()
}

// guessRadius returns a radius that a few more than k rows are likely to be
// within, from a sample. Starting there spares most displacements, and a guess
// that is too low costs only a second scan. It borrows the zeros of histogram.
func guessRadius(histogram []int, query, codes []uint64, k int) (radius int) {
	// The sample is expected to have 64 of the k nearest. Asking for 90 of it
	// leaves a margin of three standard deviations.
	const expected, wanted = 64, 90
	words := len(query)
	rows := len(codes) / words
	if k < minSampledK || k > rows/2 {
		return 64 * words
	}
	var sample [wideGroupRows]uint32
	for row, step := 0, k/expected*len(sample); row <= rows-len(sample); row += step {
		distances(opXor, sample[:], query, codes[row*words:][:len(sample)*words])
		for _, d := range sample {
			histogram[d]++
		}
	}
	for seen := histogram[0]; seen < wanted && radius < 64*words; seen += histogram[radius] {
		radius++
	}
	clear(histogram)
	return radius
}

// offer takes those of some later rows that beat the worst.
func (b *buckets) offer(matches []Match) {
	nodes, tops, farthest := b.nodes, b.tops, b.farthest
	worst := tops[farthest]
	for _, m := range matches {
		if m.Distance >= farthest {
			continue
		}
		below := nodes[worst-1].Distance
		nodes[worst-1], tops[m.Distance] = Match{m.Row, tops[m.Distance]}, worst
		for worst = below; worst == 0; worst = tops[farthest] {
			farthest--
		}
	}
	tops[farthest], b.farthest = worst, farthest
}

// sort turns the nodes back into matches, by distance and then row.
func (b *buckets) sort() {
	// Replace each link with the node's final place, and each top with the place
	// where its distance ends.
	nodes, ends, place := b.nodes, b.tops[:b.farthest+1], len(b.nodes)
	for distance := b.farthest; distance >= 0; distance-- {
		link := ends[distance]
		for ends[distance] = place; link != 0; {
			place--
			node := &nodes[link-1]
			link, node.Distance = node.Distance, place
		}
	}
	// Each swap settles one node. Moving on after it, and not following the
	// cycle, lets the cache misses of many swaps overlap.
	for settled := false; !settled; {
		settled = true
		for i := range nodes {
			if place := nodes[i].Distance; place != i {
				nodes[i], nodes[place] = nodes[place], nodes[i]
				settled = false
			}
		}
	}
	i := 0
	for distance, end := range ends {
		for ; i < end; i++ {
			nodes[i].Distance = distance
		}
	}
}
