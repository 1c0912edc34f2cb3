package memory

import (
	"bytes"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Advice belongs to addresses and not to the array, so it is withdrawn when the array is
// collected. Otherwise the kernel would keep refilling the pages that Go hands back, behind the
// back of GOMEMLIMIT. The addresses may serve a new array before that, and neighbours share the
// pages at their ends, so each huge page has a count of its arrays.
var advice = struct {
	sync.Mutex
	arrays map[uintptr]int
}{arrays: map[uintptr]int{}}

var adviceHelps = sync.OnceValue(func() bool {
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled") // if it is hidden, try
	return wantsAdvice(mode, os.Getenv("GODEBUG"))
})

// wantsAdvice reports whether huge pages come by advice alone, and the user allows them. Only
// then does withdrawing the advice leave the addresses as they were.
func wantsAdvice(mode []byte, godebug string) bool {
	disabled := 0
	for setting := range strings.SplitSeq(godebug, ",") {
		if value, ok := strings.CutPrefix(setting, "disablethp="); ok {
			disabled, _ = strconv.Atoi(value)
		}
	}
	return disabled == 0 && (len(mode) == 0 || bytes.Contains(mode, []byte("[madvise]")))
}

// A pageRange is some whole huge pages, from first up to end.
type pageRange struct{ first, end uintptr }

// adviseHuge asks for every huge page that the array b touches, for as long as it lives. The
// advice changes no content, so it may reach past b, and the ends need not stay on small pages.
//
// Memory that Go has used before may be on small pages already, which the kernel joins only in
// the background. MADV_COLLAPSE would do it at once, but the caller would wait for a copy of every
// page, and for compaction whatever the system's setting. docs/sizing.md has what it cost and gained.
func adviseHuge(b []byte) {
	if !adviceHelps() {
		return
	}
	start := uintptr(unsafe.Pointer(&b[0]))
	pages := pageRange{start &^ (hugePage - 1), (start + uintptr(len(b)) + hugePage - 1) &^ (hugePage - 1)}
	pages.advise()
	runtime.AddCleanup(&b[0], pageRange.withdraw, pages)
}

func (r pageRange) advise() {
	advice.Lock()
	defer advice.Unlock()
	for page := r.first; page != r.end; page += hugePage {
		advice.arrays[page]++
	}
	madvise(r.first, r.end-r.first, unix.MADV_HUGEPAGE)
}

func (r pageRange) withdraw() {
	advice.Lock()
	defer advice.Unlock()
	for page := r.first; page != r.end; page += hugePage {
		if advice.arrays[page]--; advice.arrays[page] == 0 {
			delete(advice.arrays, page)
			madvise(page, hugePage, unix.MADV_NOHUGEPAGE)
		}
	}
}

// madvise gives a hint, which some kernels lack.
func madvise(start, size, hint uintptr) { _, _, _ = unix.Syscall(unix.SYS_MADVISE, start, size, hint) }

// dropSmallPages gives back any pages that an advised array of zeros has, so that it gets huge
// ones as it is filled. Those are zeros too.
func dropSmallPages(zeros []byte) {
	if adviceHelps() {
		Discard(zeros)
	}
}
