// Package backendtest runs one test or benchmark body on every back end, and
// lends it buffers between guard pages.
package backendtest

import (
	"testing"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Kinds returns the back end in use and every lower one that the CPU has, so
// COVERLSH_BACKEND narrows a run.
func Kinds() []backend.Kind {
	kinds := backend.Available()
	for kinds[0] != backend.Current() {
		kinds = kinds[1:]
	}
	return kinds
}

// runner is *testing.T or *testing.B.
type runner[T testing.TB] interface {
	testing.TB
	Run(name string, f func(T)) bool
}

// Each runs body as a subtest named impl=… for each of Kinds. The back end is
// a global, so neither body nor any other test of the package may be parallel.
func Each[T runner[T]](t T, body func(T)) {
	t.Helper()
	for _, k := range Kinds() {
		t.Run("impl="+k.String(), func(t T) {
			previous := backend.Use(k)
			t.Cleanup(func() { backend.Use(previous) })
			body(t)
		})
	}
}
