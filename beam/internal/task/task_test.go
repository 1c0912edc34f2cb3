package task

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/index"
)

// An attempt is one run of the stages before the shuffle, with its own order and bundles.
type attempt struct {
	plan  *plan.Plan
	tasks map[int][][]byte
}

func try(t *testing.T, seed uint64, opts plan.Options, sets map[block.Role][][]byte) attempt {
	random := rand.New(rand.NewPCG(seed, 0))
	var blocks, samples [][]byte
	keep := func(b []byte) { blocks = append(blocks, b) }
	for role := range block.Role(block.Roles) {
		w := block.NewWriter(opts.Bits, role)
		for _, i := range random.Perm(len(sets[role])) {
			code, err := index.FromBytes(nil, sets[role][i], opts.Bits)
			if err != nil {
				t.Fatal(err)
			}
			if w.Add(code, fmt.Appendf(nil, "%06d", i), keep); random.IntN(100) == 0 {
				w.Flush(keep)
			}
		}
		w.Flush(keep)
	}
	var totals plan.Totals
	for _, b := range blocks {
		totals.Count(opts.Bits, b)
	}
	for _, b := range blocks {
		if picked := plan.Sample(opts.Bits, b, opts.SampleRate(totals[block.RoleOf(b)])); picked != nil {
			samples = append(samples, picked)
		}
	}
	p, err := plan.New(opts, totals, samples)
	if err != nil {
		t.Fatal(err)
	}
	a, router := attempt{p, map[int][][]byte{}}, plan.NewRouter(p)
	send := func(task int, b []byte) { a.tasks[task] = append(a.tasks[task], b) }
	for _, b := range blocks {
		if router.Route(b, send); random.IntN(3) == 0 {
			router.Flush(send)
		}
	}
	router.Flush(send)
	return a
}

// join takes each task from either of two attempts, as a runner does that has lost part of its work.
func join(t *testing.T, opts plan.Options, sets map[block.Role][][]byte) (p *plan.Plan, pairs []naive.Pair, mostRows int) {
	attempts := []attempt{try(t, 1, opts, sets), try(t, 2, opts, sets)}
	for task := range attempts[0].plan.End {
		a := attempts[task%2]
		rows, err := Run(t.Context(), a.plan, task, slices.Values(a.tasks[task]), collect(&pairs))
		if err != nil {
			t.Fatal(err)
		}
		mostRows = max(mostRows, rows)
	}
	return attempts[0].plan, pairs, mostRows
}

func collect(pairs *[]naive.Pair) Found {
	return func(a, b []byte, distance int) error {
		rowA, _ := strconv.Atoi(string(a))
		rowB, err := strconv.Atoi(string(b))
		*pairs = append(*pairs, naive.Pair{A: rowA, B: rowB, Distance: distance})
		return err
	}
}

func TestEveryPairOnce(t *testing.T) {
	var cutMasked, unmasked, fewerParts int
	for _, bits := range []int{1, 7, 24, 64, 65, 200, 1000} {
		for _, radius := range []int{0, 1, 3, 7, 31} {
			codes := naive.Codes(uint64(bits+radius), 200, bits, radius)
			self, cross := naive.Pairs(codes, radius), naive.Join(codes[:60], codes[60:], radius)
			for _, opts := range []plan.Options{{}, {Tasks: 7}, {Tasks: 3000}, {MaxMemory: int64(6500 + 45*bits)}} {
				opts.Bits, opts.Radius = bits, radius
				t.Run(fmt.Sprint(opts), func(t *testing.T) {
					p, got, _ := join(t, opts, map[block.Role][][]byte{block.Self: codes})
					naive.Same(t, got, self)
					_, got, _ = join(t, opts, map[block.Role][][]byte{block.Left: codes[:60], block.Right: codes[60:]})
					naive.Same(t, got, cross)
					switch {
					case len(p.Masks) <= radius:
						unmasked++
					case len(p.Masks) > radius+1:
						fewerParts++
					case p.CutKeys > 0:
						cutMasked++
					}
				})
			}
		}
	}
	if cutMasked == 0 || unmasked == 0 || fewerParts == 0 {
		t.Errorf("plans with cut keys: %d, with no masks: %d, with parts above radius 0: %d; want some of each", cutMasked, unmasked, fewerParts)
	}
}

func TestLargeKeysGoToTheIndex(t *testing.T) {
	const bits, radius = 4096, 40
	codes, opts := naive.Codes(1, 2400, bits, radius), plan.Options{Bits: bits, Radius: radius}
	p, got, _ := join(t, opts, map[block.Role][][]byte{block.Self: codes})
	naive.Same(t, got, naive.Pairs(codes, radius))
	_, got, _ = join(t, opts, map[block.Role][][]byte{block.Left: codes[:1200], block.Right: codes[1200:]})
	naive.Same(t, got, naive.Join(codes[:1200], codes[1200:], radius))
	if len(p.Masks) != 1 || p.Tasks != 1 || !plan.WorthIndexing(1200*1200, bits/64) {
		t.Errorf("the index was not reached: %v", p)
	}
}

// Narrow codes reach the index only in large keys, whose neighbouring rows have been paired already.
func TestIndexRepeatsNoNeighbours(t *testing.T) {
	const n, bits = 110 * 128, 64
	if !plan.WorthIndexing(n*(n-1)/2, 1) {
		t.Fatal("the index is not reached")
	}
	rows, want := block.New(block.Self), []naive.Pair(nil)
	for row := range n {
		// Each stretch of 128 rows has its equal codes another distance apart.
		twin := row ^ (1 + row/128)
		rows = block.For(bits).Append(rows, []uint64{uint64(min(row, twin)) * 0x9e3779b97f4a7c15}, fmt.Appendf(nil, "%06d", row))
		if row < twin {
			want = append(want, naive.Pair{A: row, B: twin})
		}
	}
	p := &plan.Plan{Options: plan.Options{Bits: bits}, Masks: []plan.Mask{{Bits: []uint64{0}}}, Codes: n, InputBytes: int64(len(rows))}
	var got []naive.Pair
	if _, err := Run(t.Context(), p, 0, slices.Values([][]byte{rows}), collect(&got)); err != nil {
		t.Fatal(err)
	}
	naive.Same(t, got, want)
}

// The set is larger than the sample. Its heavy keys are equal codes, and codes with equal halves.
func TestHeavyKeysFitTheMemory(t *testing.T) {
	const n, equal, memory = 60_000, 1200, 100_000
	random, codes := rand.New(rand.NewPCG(1, 1)), make([][]byte, n)
	for i := range codes {
		codes[i] = make([]byte, 16)
		for k := range codes[i] {
			if i >= equal && (i%10 != 0 || k < 8) {
				codes[i][k] = byte(random.Uint32())
			}
		}
	}
	p, got, mostRows := join(t, plan.Options{Bits: 128, Radius: 3, MaxMemory: memory}, map[block.Role][][]byte{block.Self: codes})
	naive.Same(t, got, naive.Pairs(codes[:equal], 3))
	const rowMemory = 100
	if mostRows*rowMemory > memory {
		t.Errorf("a task has %d rows: %v", mostRows, p)
	}
}

func TestNothingToJoin(t *testing.T) {
	for _, sets := range []map[block.Role][][]byte{{}, {block.Self: {{1}}}, {block.Left: {{1}, {1}}}, {block.Right: {{1}, {1}}}} {
		if p, got, _ := join(t, plan.Options{Bits: 8}, sets); len(got) > 0 || p.Tasks > 0 {
			t.Errorf("%v gave %v under the plan %v", sets, got, p)
		}
	}
}
