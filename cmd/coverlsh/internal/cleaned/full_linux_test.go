package cleaned

import (
	"errors"
	"strings"
	"syscall"
	"testing"
)

// A limit on the size of files stands for a full disk. Go ignores the signal that comes with it.
func TestFullDisk(t *testing.T) {
	inputs := files{"old": "as it was", "in/1.txt": one, "in/2.txt": strings.Repeat(two, 100_000), "x.npy": npy("|u1", "200000, 8", strings.Repeat("abcdefgh", 200_000))}
	enter(t, inputs)
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
		t.Fatal(err)
	}
	for _, args := range []string{"old in/2.txt", "old x.npy", "out in"} {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}); err != nil {
			t.Fatal(err)
		}
		err := run{args: args}.do(t.Context())
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
			t.Fatal(err)
		}
		if want := "writing " + args[:3] + ": " + syscall.EFBIG.Error(); !errors.Is(err, syscall.EFBIG) || err.Error() != want {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
	checkFiles(t, inputs)
}
