package jaccard

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// An index names the members of a group that may match a given one. It has two filters, and neither
// can lose a match.
//
// The first is the prefix filter of Bayardo, Ma and Srikant (2007). Put all shingles in one order, the
// rarest first. If two sets share v shingles, then the first k of those lie among the first size−v+k
// shingles of each. So only such a prefix of each set is listed, and a candidate must be found in k lists.
// Texts of one template have their own shingles first. If those are too many for a match, the template
// is never looked up.
//
// The second is a code in which each shingle flips one bit. Two sets differ in at least as many shingles
// as their codes do in bits. Single shingles are counted apart, as they always differ. Codes check what
// the lists find, and are scanned where the lists are too long.
//
// Members are ranked by the size of their sets, and each list ascends, so it can be cut at a size.
type index struct {
	bounds            *bounds
	ranks             []uint32  // of each member
	profiles          []profile // by rank
	sizes, firstRanks []uint32  // each size that occurs, ascending, and where it starts; then the number of ranks

	lists    []span   // by the hash of a token; different tokens may share one
	postings []uint32 // ranks

	words int      // in a code
	codes []uint64 // by rank
	scan  scan
}

// A profile is what an index knows of a member.
type profile struct {
	member  uint32
	size    uint32
	singles uint32
	prefix  []uint32 // the hashes of the tokens that follow the singles; empty if it can match nothing
}

// slack returns a member's share of the bits in which the codes of a match may differ.
func (x *index) slack(rank uint32) float64 {
	p := &x.profiles[rank]
	return x.bounds.differing*float64(p.size) - float64(p.singles)
}

type span struct{ start, end uint32 }

func (x *index) list(hash uint32) *span { return &x.lists[uint64(hash)*uint64(len(x.lists))>>32] }

func (x *index) code(rank uint32) []uint64 { return x.codes[int(rank)*x.words:][:x.words] }

// codeWords returns a power of two. A code serves while it has several times as many bits as a match may differ in.
func codeWords(differences float64) int {
	const bitsPerDifference, fewestWords, mostWords = 8, 2, 32
	words := min(max(bitsPerDifference*differences/64, fewestWords), mostWords)
	return 1 << bits.Len(uint(words)-1)
}

// maxExtension is how many tokens a prefix has beyond those that one shared token needs.
const maxExtension = 8

var errVastGroup = errors.New("too many texts are alike to index them; split the input, or raise the threshold")

func (j *join) newIndex(ctx context.Context, p *pool) (*index, error) {
	x := &index{bounds: &j.bounds}
	const memberBytes = 64
	if err := j.need(memberBytes * int64(len(p.members))); err != nil {
		return nil, err
	}
	shingles := x.rank(p.members)

	x.words = codeWords(2 * j.bounds.differing * float64(x.profiles[len(x.profiles)/2].size))
	codeBytes := 8 * int64(x.words) * int64(len(p.members))
	if err := j.need(2*codeBytes + censusEntryBytes*int64(censusSize(shingles))); err != nil {
		return nil, err
	}
	x.codes = memory.Make[uint64](x.words * len(p.members))

	census := newCensus(shingles)
	var buffer []uint64
	for i, m := range p.members {
		if i%checkMembers == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		set, err := j.store.load(m.set, &buffer)
		if err != nil {
			return nil, err
		}
		census.add(set)
	}
	if err := j.profile(ctx, x, p, census); err != nil {
		return nil, err
	}
	if err := x.post(p.isClosed, j.need); err != nil {
		return nil, err
	}
	x.startScan(p.isClosed)
	return x, nil
}

// rank orders the members by size, and returns the sum of those.
func (x *index) rank(members []member) (shingles int64) {
	var s sorter
	s.entries = make([]entry, len(members))
	for i, m := range members {
		s.entries[i] = newEntry(m.set.size, uint32(i))
		shingles += int64(m.set.size)
	}
	s.sort()
	x.ranks = make([]uint32, len(members))
	x.profiles = make([]profile, len(members))
	for rank, e := range s.entries {
		x.ranks[e.text()] = uint32(rank)
		x.profiles[rank] = profile{member: e.text(), size: e.key()}
		if rank == 0 || e.key() != s.entries[rank-1].key() {
			x.sizes = append(x.sizes, e.key())
			x.firstRanks = append(x.firstRanks, uint32(rank))
		}
	}
	x.firstRanks = append(x.firstRanks, uint32(len(members)))
	return shingles
}

// profile gives each member its prefix and its code.
func (j *join) profile(ctx context.Context, x *index, p *pool, census *census) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err := parallel.Blocks(ctx, p.workers, len(p.members), checkMembers, func(_, first, end int) {
		var buffer []uint64
		var tokens []token
		var prefixBytes int64
		for m := first; m < end; m++ {
			set, err := j.store.load(p.members[m].set, &buffer)
			if err != nil {
				fail(err)
				return
			}
			tokens = census.appendShared(tokens[:0], set)
			prefixBytes += 4 * int64(x.describe(x.ranks[m], tokens))
		}
		if err := j.need(prefixBytes); err != nil {
			fail(err)
		}
	})
	if err != nil {
		return context.Cause(ctx)
	}
	return nil
}

// describe fills in a member from the tokens of its shingles that are not single. It returns the length of its prefix.
func (x *index) describe(rank uint32, tokens []token) int {
	p := &x.profiles[rank]
	p.singles = p.size - uint32(len(tokens))
	least := x.bounds.leastOverlap(p.size, max(x.bounds.smallestMatch(p.size), x.sizes[0]))
	if len(tokens) < least {
		return 0
	}
	code := x.code(rank)
	for _, t := range tokens {
		code[int(t/64)&(len(code)-1)] ^= 1 << (t % 64)
	}
	p.prefix = make([]uint32, min(len(tokens)-least+1+maxExtension, len(tokens)))
	sortRarest(tokens, len(p.prefix))
	for i := range p.prefix {
		p.prefix[i] = uint32(tokens[i])
	}
	return len(p.prefix)
}

// post enters the prefixes of the open members in the lists.
func (x *index) post(isClosed []bool, need func(bytes int64) error) error {
	prefixes := func(yield func(uint32, []uint32) bool) {
		for rank, p := range x.profiles {
			if !isClosed[p.member] && !yield(uint32(rank), p.prefix) {
				return
			}
		}
	}
	var total int64
	for _, prefix := range prefixes {
		total += int64(len(prefix))
	}
	if total > math.MaxInt32 {
		return errVastGroup
	}
	// A list has this many postings of other tokens on average.
	const load = 2
	if err := need(4*total + 8*total/load); err != nil {
		return err
	}
	x.lists = memory.Make[span](int(total/load) + 1)
	x.postings = memory.Make[uint32](int(total))

	for _, prefix := range prefixes {
		for _, hash := range prefix {
			x.list(hash).end++
		}
	}
	var start uint32
	for i, list := range x.lists {
		x.lists[i] = span{start, start}
		start += list.end
	}
	for rank, prefix := range prefixes {
		for _, hash := range prefix {
			list := x.list(hash)
			x.postings[list.end] = rank
			list.end++
		}
	}
	return nil
}

// firstOfSize returns the first rank whose set has at least the given size.
func (x *index) firstOfSize(size uint32) uint32 {
	i, _ := slices.BinarySearch(x.sizes, size)
	return x.firstRanks[i]
}
