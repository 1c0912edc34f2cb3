package greedy

import (
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A link goes from a source to a target. Once the links are chained, next replaces the source.
type link struct {
	sourceOrNext uint32
	target       uint32
}

const (
	linkBytes = 8
	// Links lie in chunks, so that none is copied as they grow.
	chunkLinks = 1 << 14
)

// links stores those whose sources are from first up to end. It lowers end to stay within most.
type links struct {
	first, end uint32
	most       int

	count  int
	chunks []*[chunkLinks]link
	heads  []uint32 // for each source, the place of its last link plus one, or zero
}

func (l *links) reset(first, end uint32) {
	l.first, l.end = first, end
	l.count = 0
}

func (l *links) covers(source uint32) bool { return l.first <= source && source < l.end }

func (l *links) at(place int) *link { return &l.chunks[uint(place)/chunkLinks][uint(place)%chunkLinks] }

func (l *links) add(source, target uint32) {
	if l.count == len(l.chunks)*chunkLinks {
		l.chunks = append(l.chunks, new([chunkLinks]link))
	}
	*l.at(l.count) = link{source, target}
	l.count++
	if l.count >= l.most {
		l.shed()
	}
}

// shed lowers end to drop about a third of the links. It always keeps the least source that has any.
func (l *links) shed() {
	const samples = 255
	var sources [samples]uint32
	for i := range sources {
		sources[i] = l.at(int(int64(l.count) * int64(i) / samples)).sourceOrNext
	}
	slices.Sort(sources[:])
	l.end = max(sources[samples*2/3], sources[0]+1)

	kept := 0
	for place := range l.count {
		if link := *l.at(place); link.sourceOrNext < l.end {
			*l.at(kept) = link
			kept++
		}
	}
	l.count = kept
}

// chain makes a list of the links of each source. None may be added afterwards.
func (l *links) chain() {
	l.heads = memory.Make[uint32](int(l.end - l.first))
	for place := range l.count {
		link := l.at(place)
		head := &l.heads[link.sourceOrNext-l.first]
		link.sourceOrNext = *head
		*head = uint32(place + 1)
	}
}

// targets yields those of a source, once the links are chained.
func (l *links) targets(source uint32) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for next := l.heads[source-l.first]; next > 0; {
			link := l.at(int(next - 1))
			if !yield(link.target) {
				return
			}
			next = link.sourceOrNext
		}
	}
}
