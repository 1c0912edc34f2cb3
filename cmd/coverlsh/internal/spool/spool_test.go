package spool

import (
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
)

func TestNothingIsLeft(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	t.Setenv("TMP", folder)
	f, err := Copy(strings.NewReader("one two"))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(io.NewSectionReader(f, 4, f.Size())); string(got) != "two" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	f.Close()
	if _, err := Copy(iotest.ErrReader(io.ErrClosedPipe)); err == nil {
		t.Error("a stream that fails is accepted")
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}
