package join

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Clusters returns the ids of each group of two or more rows that pairs connect, in order. The
// only error is the context's.
func (j *Join) Clusters(ctx context.Context, ids rules.IDs) ([][]uint64, error) {
	f := forest.New(j.rows)
	for leader := range f {
		for _, twin := range j.matchingTwins(leader) {
			f[twin] = uint32(leader)
		}
	}
	if err := j.each(ctx, func(link Link) bool { f.Connect(link.A, link.B); return true }); err != nil {
		return nil, err
	}
	return f.Groups(ids), nil
}
