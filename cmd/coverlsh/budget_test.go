package main

import (
	"fmt"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// under puts the command under made-up limits until the test ends.
func under(t *testing.T, l limits.Limits) {
	before := limits.Current()
	t.Cleanup(func() {
		room.Start(before)
		debug.SetMemoryLimit(before.Soft)
	})
	room.Start(l)
}

// scatteredCodes returns n lines of codes that lie far apart, and then a copy of the first.
func scatteredCodes(n int) string {
	var text strings.Builder
	for row := range n + 1 {
		fmt.Fprintf(&text, "%016x\n", splitmix.Mix(uint64(row%n+1)))
	}
	return text.String()
}

func TestASoftLimitRefusesNothing(t *testing.T) {
	const n = 30_000
	codes := scatteredCodes(n)
	inFolder(t, map[string]string{"codes": codes, "first": codes[:17], "texts": strings.Repeat(`{"text":"some words"}`+"\n", 2)})
	l := limits.Unlimited()
	l.Soft = 1 << 10
	under(t, l)
	expect(t, "pairs -r 1 codes", "0\t30000\t0\n")
	expect(t, "pairs -jaccard 0.8 texts", "0\t1\t1\n")
	expect(t, "clusters -r 1 codes", "0\t0\n0\t30000\n")
	expect(t, "build -r 1 -o saved codes", "")
	expect(t, "search -r 1 saved first", "0\t0\t0\n0\t30000\t0\n")
	if got := execute(t, "", "info saved"); !strings.Contains(got.stdout, " tables, ") {
		t.Errorf("the index has no tables: %+v", got)
	}
}

func TestSmallWorkIsNeverRefused(t *testing.T) {
	inFolder(t, map[string]string{"codes": "a.jpg,0123456789abcdef\nb.jpg,0123456789abcdee\n"})
	l := limits.Unlimited()
	l.Free = 0
	under(t, l)
	expect(t, "pairs -r 3 codes", "a.jpg\tb.jpg\t1\n")
	expect(t, "build -r 3 -o saved codes", "")
	expect(t, "clusters -r 3 saved", "0\ta.jpg\n0\tb.jpg\n")
}

func TestAnIndexFitsWhatIsSpareAndItsFileForgetsThat(t *testing.T) {
	if testing.Short() {
		t.Skip("needs megabytes of codes")
	}
	const n, spare = 200_000, 12 << 20
	inFolder(t, map[string]string{"codes": scatteredCodes(n)})
	debug.FreeOSMemory()
	l := limits.Unlimited()
	l.Free = limits.CurrentUsage().Held + spare
	under(t, l)
	if got := execute(t, "", "build -r 9 -o saved codes"); got.code != 0 {
		t.Fatalf("got %+v", got)
	}
	ix, err := index.Open("saved")
	if err != nil {
		t.Fatal(err)
	}
	defer ix.Close() //nolint:errcheck // only read
	if plan := ix.Plan(); plan.Scan || plan.Memory > spare || ix.Options().MaxMemory != 0 {
		t.Errorf("got the plan %v, and a MaxMemory of %d", plan, ix.Options().MaxMemory)
	}
}

func TestOnlyABudgetThatIsTooLowNamesItsFlag(t *testing.T) {
	inFolder(t, map[string]string{"codes": scatteredCodes(10)})
	for _, line := range []string{"pairs -r 3", "clusters -tanimoto 0.9", "build -r 3 -o out", "build -tanimoto 0.9 -o out"} {
		got := execute(t, "", line+" -max-memory 8 codes")
		if got.code != 1 || !strings.Contains(got.stderr, "(-max-memory sets MaxMemory)") {
			t.Errorf("%s: got %+v", line, got)
		}
	}
}
