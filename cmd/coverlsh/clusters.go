package main

import (
	"context"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

func (a *app) clusters(ctx context.Context, files []string) error {
	if err := a.needRadius(); err != nil {
		return err
	}
	c, err := a.collect(ctx, files)
	if err != nil || len(c.codes) == 0 {
		return err
	}
	const work = "finding clusters"
	var groups [][]uint64
	if a.bySimilarity() {
		groups, err = tanimoto.Clusters(ctx, c.codes, nil, a.tanimotoOptions(work, c.Bits))
	} else {
		groups, err = index.Clusters(ctx, c.codes, nil, a.indexOptions(work, c.Bits))
	}
	if err != nil {
		return err
	}
	a.stderr.begin("writing clusters")
	out := a.newRows(ctx, "cluster", "id")
	for cluster, group := range groups {
		for _, id := range group {
			out.number(cluster)
			out.id(c.names, id)
			if err := out.endRow(); err != nil {
				return err
			}
		}
	}
	return out.flush()
}
