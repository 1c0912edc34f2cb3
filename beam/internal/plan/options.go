package plan

import (
	"cmp"
	"fmt"

	"github.com/coverlsh/coverlsh/index"
)

// Options are the public options that bear on the plan.
type Options struct {
	Bits, Radius          int
	MaxMemory, MaxShuffle int64
	Tasks                 int
}

// The largest Bits and Tasks.
const (
	MaxBits  = 1 << 16
	MaxTasks = 1 << 20
)

const (
	defaultMemory = 1 << 30

	// mostTasks bounds a plan, since every router has a place for every task.
	mostTasks = 2 * MaxTasks

	// By default a job may shuffle so many times its input, or so many bytes if that is more.
	defaultCopies  = 200
	defaultShuffle = 16 << 30

	// More tasks keep more workers busy, but make smaller blocks and more copies of a cut key.
	// The default is reached once each task has leastTaskCodes.
	defaultTasks   = 16
	leastTaskCodes = 1 << 14
)

// Check returns an error if an option is out of its range.
func (o Options) Check() error {
	switch {
	case o.Bits < 1 || o.Bits > MaxBits:
		return fmt.Errorf("%w: Bits is %d, and must be from 1 to %d", index.ErrOptions, o.Bits, MaxBits)
	case o.Radius < 0:
		return fmt.Errorf("%w: Radius is %d", index.ErrRadius, o.Radius)
	case o.MaxMemory < 0:
		return fmt.Errorf("%w: MaxMemory is %d, and must not be negative", index.ErrOptions, o.MaxMemory)
	case o.MaxShuffle < 0:
		return fmt.Errorf("%w: MaxShuffle is %d, and must not be negative", index.ErrOptions, o.MaxShuffle)
	case o.Tasks < 0 || o.Tasks > MaxTasks:
		return fmt.Errorf("%w: Tasks is %d, and must be from 0 to %d", index.ErrOptions, o.Tasks, MaxTasks)
	}
	return nil
}

func (o Options) memory() int64 { return cmp.Or(o.MaxMemory, defaultMemory) }

func (o Options) shuffleLimit(inputBytes int64) float64 {
	return cmp.Or(float64(o.MaxShuffle), max(defaultShuffle, defaultCopies*float64(inputBytes)))
}

func (o Options) tasks(codes int64) int {
	return cmp.Or(o.Tasks, int(min(1+codes/leastTaskCodes, defaultTasks)))
}

// rowMemory bounds what a task holds for a row: the row in a block, its code in key order and
// twice more in package index, the tables of both, and what is kept from earlier tasks.
func (o Options) rowMemory(rowBytes float64) float64 {
	return rowBytes + float64(4*8*((o.Bits+63)/64)) + 56
}

// taskMemory is what a task is planned to hold. The other half of the memory is for a shard
// that gets more than its share. The cap keeps a task's row numbers within 32 bits.
func (o Options) taskMemory() float64 { return float64(min(o.memory()/2, 16<<30)) }
