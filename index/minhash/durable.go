package minhash

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// OpenDurable returns the index that is kept in a folder. It creates the folder and an empty
// index if there is none, and recovers one that was not closed. A change that has returned
// survives the death of the process, and after [Index.Sync] or [Index.Close] a power cut too.
// The index writes checkpoints by itself, and maps its large segments as Open does.
//
// The folder keeps Threshold, Recall, Params and the bands. Once it has them, each of
// those options must be the same or zero. MaxMemory, if positive, replaces the folder's.
// Workers holds until Close.
//
// To start from a file that Save wrote, put it in an empty folder under the name
// "start.coverlsh". The index takes that file over, with its options.
//
// A folder that is open already gives ErrLocked. A torn last change is dropped, and any
// other damage gives ErrDamaged or ErrTruncated, with the folder left as it is. Only
// damage to changes that were not yet synced can look like a power cut, and then drops them.
func OpenDurable(dir string, opts Options) (*Index, error) {
	life, err := live.OpenDurable(dir, opts.opener())
	if err != nil {
		return nil, err
	}
	return newIndex(life), nil
}

// Sync makes every change that has returned survive a power cut. Concurrent calls share
// one flush, and queries and changes go on meanwhile.
//
// It also returns an error while the index has an id that Delete failed to remove. So if
// it returns nil, every earlier Delete has taken effect.
//
// An index that did not come from [OpenDurable] has nowhere to sync to, and returns ErrOptions.
func (ix *Index) Sync() error { return ix.life.Sync() }

func (o *Options) opener() live.Opener[*segment] {
	return live.Opener[*segment]{Measure: format.MinHash, Workers: o.Workers, Decode: decode, Agree: o.agree}
}

// agree returns the kind for a folder's settings, and refuses options that differ from them. A new folder has none.
func (o *Options) agree(stored *format.Settings) (_ live.Kind[*segment], err error) {
	k := &kind{maxMemory: o.MaxMemory, workers: o.Workers}
	if stored == nil {
		k.scheme, err = o.scheme(nil)
		if err != nil {
			return nil, err
		}
		k.planForGrowth()
		return k, nil
	}
	k.scheme, err = schemeOf(stored, "folder")
	if err != nil {
		return nil, err
	}
	given := *o
	if given.Params != (Params{}) {
		given.Params.Size = cmp.Or(given.Params.Size, defaultSize)
	}
	err = cmp.Or(
		rules.CheckResources(given.MaxMemory, given.Workers),
		live.Agree("Params", &given.Params, k.params),
		live.Agree("Threshold", &given.Threshold, k.threshold),
		live.Agree("Recall", &given.Recall, k.recall),
		live.AgreeShared(&k.metadata, &k.maxMemory, stored),
	)
	if err != nil {
		return nil, err
	}
	k.metadata = slices.Clone(k.metadata)
	return k, nil
}
