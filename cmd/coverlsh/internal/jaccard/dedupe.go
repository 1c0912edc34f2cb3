package jaccard

import "context"

// A Drop is a text that Dedupe does not keep, and the text that stands for it.
type Drop struct {
	Text, Kept int
	Against    bool // Kept is a text of the other corpus
	Similarity float64
}

// Dedupe drops each text that matches one of against, which may be nil. It goes through the others in order,
// and keeps each that matches no kept one. It returns the dropped texts in order. Each names the most similar
// text of against, or else the most similar that was kept before it, and the first of several as similar.
func Dedupe(ctx context.Context, corpus, against Corpus, opts Options) ([]Drop, error) {
	corpora := []Corpus{corpus}
	if against != nil {
		corpora = []Corpus{against, corpus}
	}
	j, err := newJoin(ctx, opts, func(_, last uint32) bool { return last > 0 }, corpora...)
	if err != nil {
		return nil, err
	}
	defer j.close()

	best := make([]hit, len(j.members)) // by slot
	err = j.walkGroups(ctx, func(ctx context.Context, w *walk) error {
		return w.dedupe(ctx, w.firstFrom(j.split), best[w.start:][:len(w.members)])
	})
	if err != nil {
		return nil, err
	}

	drops := make([]Drop, 0, len(j.members)-len(j.groups))
	for text, slot := range j.slots[j.split:] {
		if slot == noSlot || best[slot].similarity == 0 {
			continue
		}
		kept := j.groups[j.members[slot].group].members[best[slot].member].text
		drop := Drop{Text: text, Kept: int(kept), Against: kept < j.split, Similarity: best[slot].similarity}
		if !drop.Against {
			drop.Kept -= int(j.split)
		}
		drops = append(drops, drop)
	}
	return drops, nil
}

// dedupe gives each dropped member its best kept match. The members before fixed are all kept.
//
// A kept member asks for its later matches, and so drops them. A dropped one never asks, so
// texts that all match each other take one comparison each.
func (w *walk) dedupe(ctx context.Context, fixed uint32, best []hit) error {
	w.onward = true
	asks := func(m uint32) bool {
		// A twin can offer nothing better than its original has.
		return best[m].similarity == 0 && w.members[m].original == w.members[m].text
	}
	for asker := range uint32(len(w.members)) {
		if asker == fixed {
			w.closeDropped(best)
		}
		if asker >= fixed && !w.isClosed[asker] {
			w.close(asker)
		}
		if !asks(asker) {
			delete(w.ahead, asker)
			continue
		}
		hits, err := w.matches(ctx, asker, w.following(asker+1, asks))
		if err != nil {
			return err
		}
		for _, h := range hits {
			if !w.isClosed[h.member] && h.similarity > best[h.member].similarity {
				best[h.member] = hit{asker, h.similarity}
			}
		}
	}
	return nil
}

// closeDropped keeps the members that are dropped so far from finding a better match.
func (w *walk) closeDropped(best []hit) {
	for m, h := range best {
		if h.similarity > 0 {
			w.close(uint32(m))
		}
	}
}
