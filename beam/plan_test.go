package coverbeam_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	coverbeam "github.com/coverlsh/coverlsh/beam"
	"github.com/coverlsh/coverlsh/index"
)

// uniform stands for that many random 64-bit codes with integer ids.
func uniform(codes int64) coverbeam.Summary {
	random, set := rand.New(rand.NewPCG(1, 1)), coverbeam.Summary{Codes: codes, IDBytes: 8}
	for range min(codes, 1<<14) {
		set.Sample = append(set.Sample, binary.BigEndian.AppendUint64(nil, random.Uint64()))
	}
	return set
}

func ExampleNewPlan() {
	plan, err := coverbeam.NewPlan(coverbeam.Options{Bits: 64, Radius: 3}, uniform(10_000_000_000))
	fmt.Println(plan.ShuffledBytes/1e9, "GB", err)
	// Output: 680 GB <nil>
}

func TestAbsurdRadiusIsRefused(t *testing.T) {
	_, err := coverbeam.NewPlan(coverbeam.Options{Bits: 64, Radius: 24}, uniform(10_000_000_000))
	if !errors.Is(err, index.ErrTooLarge) || !strings.Contains(err.Error(), "times the codes and ids") {
		t.Errorf("got the error %v", err)
	}
}

func TestFewQueriesDoNotMultiplyALargeSet(t *testing.T) {
	plan, err := coverbeam.NewPlan(coverbeam.Options{Bits: 64, Radius: 10}, uniform(1000), uniform(1_000_000_000))
	if err != nil || plan.ShuffledBytes > 20_000_000_000 || plan.Tasks < 100 {
		t.Errorf("got %v, error %v", plan, err)
	}
}
