package plan

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/beam/internal/block"
)

// A Router copies rows into blocks for the tasks that need them.
type Router struct {
	plan    *Plan
	format  block.Format
	batch   block.Batch
	keys    []uint64
	packers []block.Packer // by task·Roles + role
	size    int            // of a full block
	placed  []keyFilter    // by mask
}

// A keyFilter spares most keys a look in a map that has few.
type keyFilter [64]uint64

func (f *keyFilter) add(key uint64)          { f[key/64%64] |= 1 << (key % 64) }
func (f *keyFilter) mayHave(key uint64) bool { return f[key/64%64]>>(key%64)&1 != 0 }

// NewRouter returns a router that holds no rows.
func NewRouter(p *Plan) *Router {
	r := &Router{plan: p, format: block.For(p.Options.Bits), packers: make([]block.Packer, p.End*block.Roles)}
	for i := range r.packers {
		r.packers[i].Role = block.Role(i % block.Roles)
	}
	r.placed = make([]keyFilter, len(p.Masks))
	for m, mask := range p.Masks {
		for key := range mask.Placed {
			r.placed[m].add(key)
		}
	}
	// A task has rows of at most two roles, so the blocks that wait fit in a task's memory.
	r.size = int(min(p.Options.memory()/int64(2*max(p.End, 1)), block.Size))
	return r
}

// Route takes the rows of a block, and emits the blocks that they fill.
func (r *Router) Route(b []byte, emit func(task int, block []byte)) {
	for range r.format.Batches(&r.batch, b) {
		for m := range r.plan.Masks {
			r.routeBatch(b, m, emit)
		}
	}
}

func (r *Router) routeBatch(b []byte, m int, emit func(int, []byte)) {
	role, mask, placed, starts := block.RoleOf(b), &r.plan.Masks[m], &r.placed[m], r.batch.Starts
	r.keys = mask.Keys(r.keys, r.batch.Codes)
	for i, key := range r.keys {
		row := b[starts[i]:starts[i+1]]
		if placed.mayHave(key) {
			if grid, ok := mask.Placed[key]; ok {
				r.sendToGrid(grid, role, row, emit)
				continue
			}
		}
		// This is send, but for the calls that most rows do not need.
		task := mask.First + pick(key, mask.Shards)
		if !r.packers[task*block.Roles+int(role)].TryAdd(row) {
			r.send(task, role, row, emit)
		}
	}
}

// pick turns the high bits of a hash into a number below n.
func pick(hash uint64, n int) int {
	high, _ := bits.Mul64(hash, uint64(n))
	return int(high)
}

// sendToGrid sends a row to each task in which its slice meets another, or itself.
func (r *Router) sendToGrid(g Grid, role block.Role, row block.Row, emit func(int, []byte)) {
	hash := row.Hash()
	switch role {
	case block.Left:
		for right, left := 0, pick(hash, g.Left); right < g.Right; right++ {
			r.send(g.First+left*g.Right+right, role, row, emit)
		}
	case block.Right:
		for left, right := 0, pick(hash, g.Right); left < g.Left; left++ {
			r.send(g.First+left*g.Right+right, role, row, emit)
		}
	case block.Self:
		own := pick(hash, g.Left)
		for other := range own {
			r.send(g.First+triangle(own)+other, block.Left, row, emit)
		}
		r.send(g.First+triangle(own)+own, block.Self, row, emit)
		for other := own + 1; other < g.Left; other++ {
			r.send(g.First+triangle(other)+own, block.Right, row, emit)
		}
	}
}

func (r *Router) send(task int, role block.Role, row block.Row, emit func(int, []byte)) {
	if full := r.packers[task*block.Roles+int(role)].Add(row, r.size); full != nil {
		emit(task, full)
	}
}

// Flush emits all the rows that wait.
func (r *Router) Flush(emit func(task int, block []byte)) {
	for i := range r.packers {
		if last := r.packers[i].Flush(); last != nil {
			emit(i/block.Roles, last)
		}
	}
}
