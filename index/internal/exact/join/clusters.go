package join

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// Clusters returns the ids of each group of two or more rows that pairs connect, in order. Its
// errors are those of Pairs.
func (j *Join) Clusters(ctx context.Context, ids rules.IDs) ([][]uint64, error) {
	f := forest.New(j.rows)
	for _, leader := range kernels.Ones(nil, j.twins.Leaders()) {
		for _, twin := range j.matchingTwins(int(leader)) {
			f[twin] = leader
		}
	}
	items := j.items()
	rest, err := crowd.Connect(ctx, &space{join: j}, items, f)
	if err != nil {
		return nil, err
	}
	j.narrow(rest)
	memory.Discard(items)
	if err := j.plan(); err != nil {
		return nil, err
	}
	if err := j.each(ctx, func(link Link) bool { f.Connect(link.A, link.B); return true }); err != nil {
		return nil, err
	}
	return f.Groups(ids), nil
}
