package coverbeam

import (
	"encoding/binary"
	"fmt"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/index"
)

// A Summary stands for a set in [NewPlan].
type Summary struct {
	// Codes is the size of the set.
	Codes int64
	// IDBytes is the mean length of its ids, which is 8 for integers.
	IDBytes int
	// Sample is some of its codes, picked at random. A job looks at 16,384 or more.
	Sample [][]byte

	_ [0]func()
}

// A Plan describes how a join would run. It may differ between releases. The answers do not.
type Plan struct {
	Tasks         int
	ShuffledBytes int64

	text string
}

// String describes the plan in one line, for people.
func (p Plan) String() string { return p.text }

// NewPlan predicts the plan of Pairs for one set, or of Join for two, without a pipeline.
// If the job would be refused, the error wraps [index.ErrTooLarge] and has the figures.
func NewPlan(opts Options, sets ...Summary) (Plan, error) {
	if err := opts.forPlan().Check(); err != nil {
		return Plan{}, err
	}
	roles := map[int][]block.Role{1: {block.Self}, 2: {block.Left, block.Right}}[len(sets)]
	if roles == nil {
		return Plan{}, fmt.Errorf("%w: a join has one set or two, not %d", index.ErrOptions, len(sets))
	}
	var totals plan.Totals
	samples := make([][]byte, len(sets))
	for i, role := range roles {
		var err error
		if totals[role], samples[i], err = sets[i].pack(opts.Bits, role); err != nil {
			return Plan{}, fmt.Errorf("%s: %w", setNames[role], err)
		}
	}
	p, err := plan.New(opts.forPlan(), totals, samples)
	if err != nil {
		return Plan{}, err
	}
	return Plan{p.Tasks, p.ShuffledBytes, p.String()}, nil
}

// pack returns what a job would have counted and sampled.
func (s Summary) pack(bits int, role block.Role) (total plan.Total, sample []byte, err error) {
	rowBytes := int64((bits+7)/8+len(binary.AppendUvarint(nil, uint64(s.IDBytes)))) + int64(s.IDBytes)
	switch {
	case s.Codes < 0 || s.IDBytes < 0 || float64(s.Codes)*(float64(bits)+float64(s.IDBytes)) > 1<<60:
		return total, nil, fmt.Errorf("%w: Codes is %d and IDBytes is %d", index.ErrOptions, s.Codes, s.IDBytes)
	case int64(len(s.Sample)) > s.Codes || len(s.Sample) == 0 && s.Codes > 0:
		return total, nil, fmt.Errorf("%w: a set of %d codes cannot have a sample of %d", index.ErrLength, s.Codes, len(s.Sample))
	}
	sample = block.New(role)
	var code []uint64
	for i, encoded := range s.Sample {
		if code, err = oneCode(code[:0], encoded, bits); err != nil {
			return total, nil, fmt.Errorf("code %d of the sample: %w", i, err)
		}
		sample = block.For(bits).Append(sample, code, appendID(nil, int64(i)))
	}
	return plan.Total{Codes: s.Codes, Bytes: s.Codes * rowBytes}, sample, nil
}
