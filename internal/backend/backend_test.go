package backend

import (
	"os"
	"slices"
	"testing"

	"github.com/klauspost/cpuid/v2"
)

func TestChoose(t *testing.T) {
	x86, oldX86, arm := []Kind{AVX512, AVX2, Go}, []Kind{AVX2, Go}, []Kind{NEON, Go}
	for _, c := range []struct {
		request   string
		available []Kind
		want      Kind
		followed  bool
	}{
		{"", x86, AVX512, true},
		{"avx512", x86, AVX512, true},
		{" AVX2 ", x86, AVX2, true},
		{"go", x86, Go, true},
		{"neon", x86, Go, false},
		{"avx512", oldX86, AVX2, false},
		{"avx2", []Kind{Go}, Go, false},
		{"avx512", arm, NEON, false},
		{"go", arm, Go, true},
		{"sse9", oldX86, AVX2, false},
	} {
		got, err := choose(c.request, c.available)
		if got != c.want || (err == nil) != c.followed {
			t.Errorf("choose(%q, %v) = %v, %v; want %v, followed: %v", c.request, c.available, got, err, c.want, c.followed)
		}
	}
}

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

// CI names the back end that each of its runs is meant to exercise.
func TestDemandedBackendRuns(t *testing.T) {
	want := os.Getenv("COVERLSH_TEST_EXPECT")
	if want == "" {
		want = os.Getenv(EnvVar)
	}
	if want == "" {
		want = Available()[0].String()
	}
	if got := Current().String(); got != want {
		t.Fatalf("the back end is %s, want %s (%v)", got, want, RequestError())
	}
}
