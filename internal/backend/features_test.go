//go:build gc && !purego

package backend

import (
	"slices"
	"testing"

	"github.com/klauspost/cpuid/v2"
)

func TestOneMissingFeatureClosesTheGate(t *testing.T) {
	const absent = cpuid.AESARM
	if cpuid.CPU.Supports(absent) || !cpuid.CPU.Supports(cpuid.SSE2) {
		t.Skip("needs an x86 CPU")
	}
	present := []feature{{"a", AVX2, cpuid.SSE2, true}, {"b", AVX512, cpuid.SSE2, true}}
	for _, c := range []struct {
		extra feature
		want  []Kind
	}{
		{feature{"present", AVX512, cpuid.SSE2, true}, []Kind{AVX512, AVX2}},
		{feature{"disabled", AVX512, cpuid.SSE2, false}, []Kind{AVX2}},
		{feature{"absent", AVX512, absent, true}, []Kind{AVX2}},
		{feature{"disabled below", AVX2, cpuid.SSE2, false}, nil},
	} {
		if got := passGate(append(present, c.extra)); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.extra.name, got, c.want)
		}
	}
}
