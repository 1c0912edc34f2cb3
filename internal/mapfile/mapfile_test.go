package mapfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestUnmapsAfterTheLastReader(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "file"))
	if err != nil {
		t.Fatal(err)
	}
	_, writeErr := f.WriteString("content")
	m, err := Map(f, 7)
	if err := errors.Join(writeErr, f.Close()); err != nil {
		t.Fatal(err)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	unmapped, unmap := false, m.unmap
	m.unmap = func() { unmapped = true; unmap() }

	if !m.Enter(1) || !m.Enter(2) {
		t.Fatal("a reader was refused")
	}
	m.Retire()
	m.Leave(1)
	if m.Enter(3) || unmapped || string(m.Data) != "content" {
		t.Fatalf("with one reader left, another came in, or it is unmapped: %v", unmapped)
	}
	if m.Leave(2); !unmapped {
		t.Error("the last reader did not unmap")
	}
}

func TestAJoinHoldsItsParts(t *testing.T) {
	var unmapped [2]bool
	dropped, kept := &Mapping{unmap: func() { unmapped[0] = true }}, &Mapping{unmap: func() { unmapped[1] = true }}
	both := Join([]*Mapping{dropped, kept})
	both.Enter(1)
	both.Retire()
	if dropped.Retire(); unmapped != [2]bool{} {
		t.Fatalf("with a reader inside, unmapped: %v", unmapped)
	}
	if both.Leave(1); unmapped != [2]bool{true, false} {
		t.Errorf("after the last reader, unmapped: %v", unmapped)
	}
}
