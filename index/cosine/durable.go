package cosine

import (
	"cmp"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// OpenDurable returns the index that is kept in a folder. It creates the folder and an empty
// index if there is none, and recovers one that was not closed. A change that has returned
// survives the death of the process, and after [Index.Sync] or [Index.Close] a power cut too.
// The index writes checkpoints by itself, and maps its large segments as Open does.
//
// The folder keeps Dim, Threshold and Metadata. Once it has them, each of
// those options must be the same or zero. MaxMemory, if positive, replaces the folder's.
// Workers and ShareMetadata hold until Close. Where and Progress are ignored.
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
	axes := new(lender) // the folder's segments are decoded apart from the kind
	return live.Opener[*segment]{
		Measure: format.Cosine,
		Workers: o.Workers,
		Decode: func(data []byte) (live.Loaded[*segment], error) {
			loaded, err := decode(data)
			if err == nil {
				axes.offer(loaded.Segment)
			}
			return loaded, err
		},
		Agree: func(stored *format.Settings) (live.Kind[*segment], error) {
			agreed := *o
			if err := agreed.agree(stored); err != nil {
				return nil, err
			}
			return newKind(agreed, axes), nil
		},
	}
}

// agree fills in the options that are zero from a folder's, and refuses any that differ. A new folder has none.
func (o *Options) agree(stored *format.Settings) error {
	if stored == nil {
		return o.checkNew()
	}
	kept, err := optionsOf(stored, "folder")
	if err != nil {
		return err
	}
	return cmp.Or(
		rules.CheckResources(o.MaxMemory, o.Workers),
		live.Agree("Dim", &o.Dim, kept.Dim),
		live.Agree("Threshold", &o.Threshold, kept.Threshold),
		live.AgreeShared(&o.Metadata, &o.MaxMemory, stored),
	)
}

// checkNew validates the options for an index without vectors.
func (o *Options) checkNew() error {
	if o.Dim == 0 {
		return fmt.Errorf("%w: there is no index yet, and Dim is 0; give the length of a vector to create one", ErrOptions)
	}
	if err := o.check(); err != nil {
		return err
	}
	return o.checkMemory(rules.IDs{})
}
