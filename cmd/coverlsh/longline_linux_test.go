package main

import (
	"strings"
	"testing"
)

// More memory would not help a line that is over the limit, so the error must name the limit.
func TestUlimitDoesNotHideALongLine(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a line of 17 MiB")
	}
	exitCode, _, stderr := runUnderUlimit(t, 16, "pairs -r 3", strings.Repeat("a", 17<<20))
	if exitCode != 1 || !strings.Contains(stderr, "over the limit of 16 MiB") {
		t.Errorf("got exit code %d: %.300s", exitCode, stderr)
	}
}
