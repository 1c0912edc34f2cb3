package backend

import (
	"os"
	"testing"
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
