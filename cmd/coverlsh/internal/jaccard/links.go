package jaccard

import (
	"context"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/kernels"
)

// leaders gives each text an earlier text of its group, or itself if it is the first.
type leaders []uint32

func (l leaders) first(text uint32) uint32 {
	for l[text] != text {
		l[text] = l[l[text]]
		text = l[text]
	}
	return text
}

func (l leaders) unite(a, b uint32) {
	a, b = l.first(a), l.first(b)
	l[max(a, b)] = min(a, b)
}

// findOriginals returns for each text the first one with the same shingles. The later ones are its
// twins. They share its links and its set, so they are neither linked nor read again.
func findOriginals(all *records) []uint32 {
	originals := make([]uint32, all.count)
	var s sorter
	s.entries = make([]entry, all.count)
	for text := range originals {
		originals[text] = uint32(text)
		s.entries[text] = newEntry(uint32(all.at(text).digest()>>32), uint32(text))
	}
	var kinds []uint32
	for bucket := range s.buckets() {
		kinds = kinds[:0]
		for _, e := range bucket {
			digest := all.at(int(e.text())).digest()
			i := slices.IndexFunc(kinds, func(text uint32) bool { return all.at(int(text)).digest() == digest })
			if i >= 0 {
				originals[e.text()] = kinds[i]
			} else {
				kinds = append(kinds, e.text())
			}
		}
	}
	return originals
}

// link returns the groups that the links between the texts connect.
func (j *join) link(ctx context.Context, all *records, originals []uint32) (leaders, error) {
	if j.plan.bands == 0 {
		return make(leaders, all.count), nil
	}
	// Each worker holds about as much for a text as five bands do, so their number is limited.
	const linkerBytes, mostLinkers = 20, 8
	linkers := make([]linker, min(j.opts.Workers, j.plan.bands, mostLinkers))
	if err := j.need(int64(all.count) * int64(linkerBytes*len(linkers))); err != nil {
		return nil, err
	}
	for i := range linkers {
		linkers[i].groups = slices.Clone(originals)
	}
	j.begin("finding candidates", j.plan.bands)
	err := parallel.For(ctx, len(linkers), j.plan.bands, func(worker, band int) {
		linkers[worker].linkBand(ctx, &j.plan, all, originals, band)
		j.advance(1)
	})
	groups := linkers[0].groups
	for _, l := range linkers[1:] {
		for text, leader := range l.groups {
			groups.unite(uint32(text), leader)
		}
	}
	return groups, err
}

// A linker finds the links of one band at a time.
type linker struct {
	sorter
	groups leaders // by the bands that it has seen

	texts    []uint32
	sketches []uint64 // one for each of texts
	near     []kernels.Match
}

// crowd is the size of a bucket whose texts are all linked, as the sketches of strangers take quadratic
// time. It must not depend on the corpus, or a part of that could have links that the whole lacks.
const crowd = 1024

func (l *linker) linkBand(ctx context.Context, p *plan, all *records, originals []uint32, band int) {
	l.entries = slices.Grow(l.entries[:0], len(originals))
	for text, original := range originals {
		if int(original) == text {
			l.entries = append(l.entries, newEntry(p.key(all.at(text), band), original))
		}
	}
	for bucket := range l.buckets() {
		if ctx.Err() != nil {
			return
		}
		first := l.groups.first(bucket[0].text())
		isApart := func(e entry) bool { return l.groups.first(e.text()) != first }
		switch {
		case len(bucket) >= crowd:
			for _, e := range bucket[1:] {
				l.groups.unite(first, e.text())
			}
		case slices.ContainsFunc(bucket[1:], isApart):
			l.linkNear(p, all, bucket)
		}
	}
}

// linkNear links the texts of a bucket whose sketches are near. A text is sought only until
// it has a link, so a family of near copies takes one scan.
func (l *linker) linkNear(p *plan, all *records, bucket []entry) {
	l.texts = l.texts[:0]
	l.sketches = l.sketches[:0]
	for _, e := range bucket {
		l.texts = append(l.texts, e.text())
		l.sketches = append(l.sketches, p.sketch(all.at(int(e.text())))...)
	}
	words := p.sketchWords()
	sketch := func(i int) []uint64 { return l.sketches[i*words:][:words] }

	// The texts before asker have sought their links, those from there to sought will, and the others have none yet.
	sought := 0
	for asker := 0; asker < len(l.texts); asker++ {
		sought = max(sought, asker+1)
		if sought == len(l.texts) {
			return
		}
		first := sought
		l.near = kernels.Within(l.near[:0], sketch(asker), l.sketches[first*words:], p.radius)
		for _, match := range l.near {
			found := first + match.Row
			l.groups.unite(l.texts[asker], l.texts[found])
			l.texts[sought], l.texts[found] = l.texts[found], l.texts[sought]
			a, b := sketch(sought), sketch(found)
			for i := range a {
				a[i], b[i] = b[i], a[i]
			}
			sought++
		}
	}
}

// An entry is a key in the high half and a text in the low half.
type entry uint64

func newEntry(key, text uint32) entry { return entry(key)<<32 | entry(text) }

func (e entry) key() uint32  { return uint32(e >> 32) }
func (e entry) text() uint32 { return uint32(e) }

// A sorter brings entries with equal keys together.
type sorter struct {
	entries, spare []entry
}

// buckets yields each run of two or more entries with one key, in the order that they had.
func (s *sorter) buckets() iter.Seq[[]entry] {
	return func(yield func([]entry) bool) {
		s.sort()
		for rest := s.entries; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].key() == rest[0].key() {
				n++
			}
			if n > 1 && !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// sort is a stable radix sort by key.
func (s *sorter) sort() {
	const digitBits = 11
	const digits = 1 << digitBits
	s.spare = memory.Resize(s.spare, len(s.entries))
	for shift := 32; shift < 64; shift += digitBits {
		var places [digits]uint32
		for _, e := range s.entries {
			places[e>>shift%digits]++
		}
		countsToStarts(places[:])
		for _, e := range s.entries {
			place := &places[e>>shift%digits]
			s.spare[*place] = e
			*place++
		}
		s.entries, s.spare = s.spare, s.entries
	}
}

// countsToStarts replaces each count by the sum of those before it.
func countsToStarts(counts []uint32) {
	var sum uint32
	for i, count := range counts {
		counts[i] = sum
		sum += count
	}
}
