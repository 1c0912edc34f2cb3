package stages

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
)

// countFn turns a block into its totals.
type countFn struct{ Bits int }

func (f *countFn) ProcessElement(ctx context.Context, b []byte) ([]byte, error) {
	var totals plan.Totals
	totals.Count(f.Bits, b)
	Counter(Codes).Inc(ctx, totals[block.RoleOf(b)].Codes)
	return binary.Append(nil, binary.LittleEndian, totals)
}

func sum(_ []byte, counts func(*[]byte) bool) ([]byte, error) {
	totals, err := addTotals(counts)
	if err != nil {
		return nil, err
	}
	return binary.Append(nil, binary.LittleEndian, totals)
}

func addTotals(counts func(*[]byte) bool) (totals plan.Totals, err error) {
	for encoded := range All(counts) {
		var more plan.Totals
		if _, err := binary.Decode(encoded, binary.LittleEndian, &more); err != nil {
			return totals, fmt.Errorf("reading the count of the codes: %w", err)
		}
		totals.Add(more)
	}
	return totals, nil
}

// sampleFn emits the rows of a block that the planner is to see.
type sampleFn struct {
	Options plan.Options
	totals  *plan.Totals
}

func (f *sampleFn) ProcessElement(b []byte, counts func(*[]byte) bool, emit func([]byte)) error {
	if f.totals == nil {
		totals, err := addTotals(counts)
		if err != nil {
			return err
		}
		f.totals = &totals
	}
	if picked := plan.Sample(f.Options.Bits, b, f.Options.SampleRate(f.totals[block.RoleOf(b)])); picked != nil {
		emit(picked)
	}
	return nil
}

// planFn makes the plan, or fails the job before anything is shuffled.
type planFn struct{ Options plan.Options }

func (f *planFn) ProcessElement(ctx context.Context, _ []byte, counts, samples func(*[]byte) bool) ([]byte, error) {
	totals, err := addTotals(counts)
	if err != nil {
		return nil, err
	}
	p, err := plan.New(f.Options, totals, slices.Collect(All(samples)))
	if err != nil {
		return nil, err
	}
	log.Infof(ctx, "coverlsh plan: %v", p)
	var encoded bytes.Buffer
	err = gob.NewEncoder(&encoded).Encode(p)
	return encoded.Bytes(), err
}

// A planCache reads the plan from its side input once in the life of a DoFn.
type planCache struct{ plan *plan.Plan }

func (c *planCache) get(planned func(*[]byte) bool) (*plan.Plan, error) {
	if c.plan == nil {
		var encoded []byte
		planned(&encoded)
		p := new(plan.Plan)
		if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(p); err != nil {
			return nil, fmt.Errorf("reading the plan: %w", err)
		}
		c.plan = p
	}
	return c.plan, nil
}
