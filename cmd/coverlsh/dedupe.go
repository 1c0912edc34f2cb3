package main

import (
	"context"
	"fmt"
	"slices"
)

// A verdict says which items dedupe drops. It keeps all the others.
type verdict struct {
	drops   []drop // in the order of the input
	names   names  // of all the items
	against names  // of those of -against
	sizes   []int  // the number of items in each file
}

// A drop is an item that matches a kept one.
type drop struct {
	item    uint64
	kept    hit
	against bool // the kept item is one of -against
}

func (a *app) dedupe(ctx context.Context, files []string) error {
	if err := a.needMeasure(); err != nil {
		return err
	}
	if a.by != byRadius && a.threshold <= 0 {
		return usagef("at %s %v unrelated %ss match, so dedupe needs a similarity above 0", a.by, a.threshold, a.item())
	}
	if err := checkApart(slices.Concat(files, a.against), "dedupe would drop"); err != nil {
		return err
	}
	job, err := a.newDedupeJob(ctx, files)
	if err != nil {
		return err
	}
	m := a.measure()
	v, err := m.dedupe(ctx, job)
	if err != nil {
		return err
	}
	// OUT comes first, as a reader that closes the pipe ends the command without an error.
	if err := a.writeCleaned(ctx, job, v); err != nil {
		return err
	}
	a.stderr.begin("")
	if err := a.printDrops(v, a.newRows(ctx, "dropped", "kept", m.scoreName())); err != nil {
		return err
	}
	if id := v.sharedID(); id != nil {
		a.stderr.say("warning: a dropped and a kept %s both have the id %q, so to delete by id would lose both", a.item(), id)
	}
	a.stderr.say("%s", a.summary(v))
	return nil
}

func (a *app) printDrops(v *verdict, out *rowWriter) error {
	for _, d := range v.drops {
		keptNames := v.names
		if d.against {
			keptNames = v.against
		}
		if err := out.match(v.names, d.item, keptNames, d.kept); err != nil {
			return err
		}
	}
	return out.flush()
}

// sharedID returns an id that both a dropped and a kept item have, or nil. Only labels can repeat.
func (v *verdict) sharedID() []byte {
	if len(v.drops) == 0 || !v.names.anyLabels() {
		return nil
	}
	var id []byte
	dropped := make(map[string]struct{}, len(v.drops))
	for _, d := range v.drops {
		id, _ = v.names.append(id[:0], d.item)
		dropped[string(id)] = struct{}{}
	}
	later := v.drops
	for item := range v.names.end() {
		if len(later) > 0 && later[0].item == item {
			later = later[1:]
			continue
		}
		id, _ = v.names.append(id[:0], item)
		if _, found := dropped[string(id)]; found {
			return id
		}
	}
	return nil
}

func (a *app) summary(v *verdict) string {
	total := int(v.names.end())
	text := fmt.Sprintf("dropped %s of %s and kept %s", withCommas(len(v.drops)), a.countItems(total), withCommas(total-len(v.drops)))
	if len(a.against) == 0 {
		return text
	}
	against := 0
	for _, d := range v.drops {
		if d.against {
			against++
		}
	}
	return fmt.Sprintf("%s; -against accounts for %s", text, withCommas(against))
}
