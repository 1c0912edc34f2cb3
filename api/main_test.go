package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// library is a module in which a line "-- name" starts each file.
const library = `
-- go.mod
module example.com/m
go 1.24
-- internal/c/c.go
package c
type Stats struct{ Runs int }
func (Stats) Sum() int { return 0 }
func Helper() {}
-- b/b.go
package b
type Family struct{}
-- b/leaf/leaf.go
package leaf
-- a/a.go
package a
import ("example.com/m/b"; "example.com/m/internal/c")
type Kind uint8
const (First Kind = iota; Second)
const Third = 1.0 / 3
var ErrBad error
type Stats = c.Stats
type Options struct { Bits int; Seed uint64; Family *b.Family; hidden int; inner }
type inner struct{ Depth int }
func (inner) Promoted() {}
func (Options) Valid() bool { return true }
func Build(radius int) *b.Family { return nil }
func Gone() {}
type List[T any] struct{}
func (*List[E]) Push(E) {}
`

func write(t *testing.T, module string) (folder string) {
	folder = t.TempDir()
	for _, file := range strings.Split(module, "\n-- ")[1:] {
		name, text, _ := strings.Cut(file, "\n")
		path := filepath.Join(folder, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestChanges(t *testing.T) {
	original, first := write(t, library), filepath.Join(t.TempDir(), "record.txt")
	if run(original, first, false) == nil {
		t.Error("the check passes without a record")
	}
	err := run(original, first, true)
	recorded, _ := os.ReadFile(first)
	if err != nil || strings.Contains(string(recorded), original) {
		t.Fatalf("%v\n%s", err, recorded)
	}
	for _, c := range []struct {
		name, from, to string
		want           string // in the check's error
		updates        bool
	}{
		{"parameter renamed", "radius int", "r int", "", true},
		{"hidden field changed", "hidden int", "other string", "", true},
		{"internal function removed", "func Helper() {}", "", "", true},
		{"function added", "func Gone() {}", "func Gone() {}; func New() {}", "New: added", true},
		{"field added", "Bits int;", "Bits, Radius int;", "Radius: added", true},
		{"package added", "package leaf", "package leaf\n-- d/d.go\npackage d", "m/d: added", true},
		{"function removed", "func Gone() {}", "", "Gone: removed", false},
		{"signature changed", "radius int", "radius uint", "Build: changed", false},
		{"field removed", "Seed uint64;", "", "Seed: removed", false},
		{"constant changed", "First Kind = iota", "First Kind = iota + 1", "Second: value changed", false},
		{"fraction changed", "1.0 / 3", "1.0 / 4", "Third: value changed", false},
		{"variable changed", "ErrBad error", "ErrBad string", "ErrBad: changed", false},
		{"package removed", "b/leaf/leaf.go", "internal/leaf/leaf.go", "leaf: removed", false},
		{"receiver changed", "(Options) Valid", "(*Options) Valid", "Valid: removed", false},
		{"no longer comparable", "hidden int", "hidden []int", "comparable", false},
		{"promoted field removed", "Depth int", "", "Depth: removed", false},
		{"promoted method removed", "Promoted()", "promoted()", "Promoted: removed", false},
		{"field behind an alias removed", "Runs int", "", "Runs: removed", false},
		{"generic method changed", "Push(E)", "Push(...E)", "Push: changed", false},
		{"constraint narrowed", "List[T any]", "List[T comparable]", "List: changed", false},
		{"internal type exposed", "func Gone() {}", "func Gone() {}; var V c.Stats", "cannot name", false},
		{"unexported type exposed", "func Gone() {}", "func Gone() {}; var V inner", "can name", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			folder := write(t, strings.Replace(library, c.from, c.to, 1))
			path := filepath.Join(folder, "record.txt")
			if err := os.WriteFile(path, recorded, 0o666); err != nil {
				t.Fatal(err)
			}
			if err := run(folder, path, false); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("the check gives %v, want %q", err, c.want)
			}
			if err := run(folder, path, true); (err == nil) != c.updates {
				t.Errorf("the update gives %v", err)
			}
			if err := run(folder, path, false); (err == nil) != c.updates {
				t.Errorf("after the update, the check gives %v", err)
			}
		})
	}
}
