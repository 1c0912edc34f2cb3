package memory

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"
)

func address(b *byte) uintptr { return uintptr(unsafe.Pointer(b)) }

// advised reports whether the kernel has huge pages asked for at an address.
func advised(at uintptr) (inside bool) {
	maps, _ := os.ReadFile("/proc/self/smaps") // none advises nothing
	for line := range strings.Lines(string(maps)) {
		var lo, hi uintptr
		if n, _ := fmt.Sscanf(line, "%x-%x", &lo, &hi); n == 2 {
			inside = lo <= at && at < hi
		} else if inside && strings.HasPrefix(line, "VmFlags:") {
			return slices.Contains(strings.Fields(line), "hg")
		}
	}
	return false
}

func TestAdviceLastsAsLongAsTheArray(t *testing.T) {
	array := Make[byte](8 * hugePage)
	first, middle, last := address(&array[0]), address(&array[len(array)/2]), address(&array[len(array)-1])
	if !advised(middle) {
		t.Skip("the system needs, takes or shows no such advice")
	}
	// An earlier array at the same addresses is cleaned up late.
	earlier := pageRange{first &^ (hugePage - 1), middle &^ (hugePage - 1)}
	earlier.advise()
	earlier.withdraw()
	if runtime.GC(); !advised(first) || !advised(last) {
		t.Error("the advice misses an end of the array")
	}
	runtime.KeepAlive(array)
	for tries := 0; advised(first) || advised(middle) || advised(last); tries++ {
		if runtime.GC(); tries == 1000 {
			t.Fatal("the advice outlives the array")
		}
		time.Sleep(time.Millisecond)
	}
}

func TestWhenAdviceIsGiven(t *testing.T) {
	const onRequest = "always [madvise] never\n"
	for _, c := range []struct {
		mode, godebug string
		want          bool
	}{
		{onRequest, "", true}, {"", "", true}, {"[always] madvise never\n", "", false}, {"always madvise [never]\n", "", false},
		{onRequest, "gctrace=1,disablethp=1", false}, {onRequest, "disablethp=1,disablethp=0", true},
	} {
		if got := wantsAdvice([]byte(c.mode), c.godebug); got != c.want {
			t.Errorf("mode %q and GODEBUG=%s: got %v", c.mode, c.godebug, got)
		}
	}
}
