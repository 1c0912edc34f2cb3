package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/index"
)

type planner struct {
	Options
	blank     Plan // what all the candidates have in common
	words     int
	sets      []set // Self alone, or Left and Right
	methods   []method
	distances []uint32
}

func (p *planner) twoSets() bool { return len(p.sets) == 2 }

// A candidate is a plan with its price.
type candidate struct {
	Plan
	shuffled, work float64
}

func (c *candidate) cost() float64 { return c.shuffled*shuffleCost + c.work }

// New returns the cheapest plan for rows with those totals, given blocks of a sample of them.
// The plan does not depend on how the sample is ordered or packed.
func New(opts Options, totals Totals, samples [][]byte) (*Plan, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	p := &planner{Options: opts, blank: Plan{Options: opts}, words: (opts.Bits + 63) / 64, methods: methods(opts.Bits, opts.Radius)}
	for role, total := range totals {
		if total.Codes == 0 {
			continue
		}
		s := newSet(opts.Bits, block.Role(role), total, samples)
		// With fewer rows, chance alone would overfill tasks.
		const fewestRows = 64
		if need := int64(fewestRows * opts.rowMemory(s.rowBytes)); opts.memory() < need {
			return nil, fmt.Errorf("%w: a task may take %s of memory, and needs at least %s for rows of this size",
				index.ErrTooLarge, Size(opts.memory()), Size(need))
		}
		p.sets = append(p.sets, s)
		p.blank.Codes += total.Codes
		p.blank.InputBytes += total.Bytes
	}
	if p.blank.TwoSets = p.twoSets(); !p.twoSets() && totals[block.Self].Codes < 2 {
		return &p.blank, nil
	}
	return p.choose()
}

func (p *planner) choose() (*Plan, error) {
	var best, leanest *candidate
	limit := p.shuffleLimit(p.blank.InputBytes)
	consider := func(masks []Mask) {
		c := p.arrange(masks)
		if leanest == nil || c.shuffled < leanest.shuffled {
			leanest = c
		}
		if c.shuffled <= limit && c.End <= mostTasks && (best == nil || c.cost() < best.cost()) {
			best = c
		}
	}
	consider([]Mask{{Bits: make([]uint64, p.words)}})
	information := information(p.Bits, p.sets)
	for _, s := range shapes(p.Bits, p.Radius) {
		// This shape, and every later one, costs at least a copy of the input for each mask.
		copies := float64(s.masks())
		floor := candidate{shuffled: copies * float64(p.blank.InputBytes), work: copies * float64(p.blank.Codes) * rowCost}
		if best != nil && floor.cost() >= best.cost() || floor.shuffled > limit {
			break
		}
		masks, err := s.family(p.Radius, information)
		if err != nil {
			return nil, err
		}
		consider(masks)
	}
	switch {
	case best != nil:
		return &best.Plan, nil
	case leanest.shuffled > limit:
		return nil, fmt.Errorf("%w: the limit on the shuffle is %s, and the leanest plan that was tried is over it (%v); "+
			"lower the radius, give a task more memory, or raise the limit", index.ErrTooLarge, Size(int64(min(limit, 1<<62))), &leanest.Plan)
	}
	return nil, fmt.Errorf("%w: a job has at most %d tasks, and the leanest plan has more (%v); "+
		"lower the radius, or give a task more memory", index.ErrTooLarge, mostTasks, &leanest.Plan)
}

// arrange gives tasks to the keys of a family.
func (p *planner) arrange(masks []Mask) *candidate {
	c := &candidate{Plan: p.blank}
	c.Masks = masks
	// A key with few samples says little about itself, but such keys together tell their sum.
	known, rest := make([][]load, len(masks)), make([]size, len(masks))
	for m := range masks {
		for _, l := range p.loads(&c.Plan, m) {
			whole := p.taskOf(&l, Grid{Left: 1, Right: 1})
			c.work += whole.work
			if l.samples >= knownSamples {
				known[m] = append(known[m], l)
			} else {
				rest[m].add(whole)
			}
		}
	}
	uncut := c.work
	for m := range masks {
		p.place(c, &masks[m], known[m], rest[m], uncut)
	}
	c.shuffled += float64(len(masks)) * float64(c.InputBytes)
	c.ShuffledBytes = int64(min(c.shuffled, 1<<62))
	return c
}

// place adds to c the tasks of its next mask, and what cutting keys costs. The whole job, with no
// key cut, takes the time uncut.
func (p *planner) place(c *candidate, mask *Mask, known []load, rest size, uncut float64) {
	type lump struct {
		key  uint64
		fill float64
	}
	var lumps []lump
	mask.First, mask.Placed = c.End, map[uint64]Grid{}
	fill, cut := p.fill(rest, uncut), known[:0]
	for _, l := range known {
		f := p.fill(p.taskOf(&l, Grid{Left: 1, Right: 1}), uncut)
		if f > 1 {
			cut = append(cut, l)
			continue
		}
		// Smaller keys even out when they are spread at random.
		if fill += f; f > 1.0/16 {
			lumps = append(lumps, lump{l.key, f})
		}
	}

	// There is always a shard for the keys that the sample has missed.
	mask.Shards = max(int(math.Ceil(fill-0.05)), 1)
	if fill > 0 {
		c.Tasks += mask.Shards
	}
	// Dealt in order of size, no shard is ahead of another by more than the largest lump.
	slices.SortStableFunc(lumps, func(a, b lump) int { return cmp.Compare(b.fill, a.fill) })
	for i, l := range lumps {
		mask.Placed[l.key] = Grid{mask.First + i%mask.Shards, 1, 1}
	}

	c.End += mask.Shards
	for _, l := range cut {
		grid, extraWork := p.cut(&l, uncut)
		grid.First = c.End
		mask.Placed[l.key] = grid
		c.End += p.tasksIn(grid)
		c.CutKeys++
		c.Tasks += p.tasksIn(grid)
		c.work += extraWork
		c.shuffled += p.sets[0].rowBytes*l.left*float64(grid.Right-1) + p.sets[len(p.sets)-1].rowBytes*l.right*float64(grid.Left-1)
	}
}
