package main

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

// editSaved changes the index in the file "saved", as another program would.
func editSaved(t *testing.T, edit func(*index.Index) error) {
	t.Helper()
	ix, err := index.Open("saved")
	if err == nil {
		err = errors.Join(edit(ix), ix.Save("saved"), ix.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestAddGivesNoCodeTheNameOfADeletedOne(t *testing.T) {
	inFolder(t, days)
	expect(t, "build -r 2 -o saved one two", "")
	editSaved(t, func(ix *index.Index) error { ix.Delete(1); return nil })
	expect(t, "add saved three", "")
	expect(t, "search saved query", "0\tone:beach.jpg\t0\n0\tthree:dog.jpg\t2\n")
}

// The index has as many codes as names, but one name is unused and one code has none.
func TestNamesSurviveADeletionAndAnAddition(t *testing.T) {
	inFolder(t, days)
	expect(t, "build -r 2 -o saved one two", "")
	editSaved(t, func(ix *index.Index) error { ix.Delete(0); return ix.Add(9, []uint64{0xff00ff00ff00ff01}) })
	expect(t, "pairs -r 0 saved", "two:cat.jpg\t9\t0\n")
}

// There is room for one more id, but not for the number of its row.
func TestAddRefusesRowNumbersThatWouldWrap(t *testing.T) {
	inFolder(t, map[string]string{"one": days["one"], "late": strings.Repeat("null\n", 5) + days["query"]})
	expect(t, "build -r 2 -o saved one", "")
	editSaved(t, func(ix *index.Index) error { return ix.Add(math.MaxUint64-3, []uint64{1}) })
	before := readFile(t, "saved")
	if got := execute(t, "", "add saved late"); got.code != 1 || !strings.Contains(got.stderr, "no room") || readFile(t, "saved") != before {
		t.Errorf("got %+v", got)
	}
}

// Such an index keeps its codes in order of their ones.
func TestASavedTanimotoIndexIsReadInOrderOfID(t *testing.T) {
	inFolder(t, map[string]string{"base": "name,hash\nten,00000000000003ff\nseven,000000000000007f\nlast,ffffffffffff0000\n"})
	expect(t, "build -tanimoto 0.7 -o saved base", "")
	expect(t, "pairs -r 3 saved", "ten\tseven\t3\n")
	expect(t, "search -r 0 base saved", "ten\tten\t0\nseven\tseven\t0\nlast\tlast\t0\n")
}

func TestAddKeepsTheBudgetAndK(t *testing.T) {
	inFolder(t, days)
	expect(t, "build -r 1 -k 3 -max-memory 5M -o saved one", "")
	expect(t, "build -tanimoto 0.5 -max-memory 5M -o similar one", "")
	type settings struct {
		k                      int
		budget, tanimotoBudget int64
	}
	read := func() settings {
		hamming, err1 := index.Open("saved")
		similar, err2 := tanimoto.Open("similar")
		if err := errors.Join(err1, err2); err != nil {
			t.Fatal(err)
		}
		s := settings{hamming.Options().Nearest, hamming.Options().MaxMemory, similar.Options().MaxMemory}
		if err := errors.Join(hamming.Close(), similar.Close()); err != nil {
			t.Fatal(err)
		}
		return s
	}
	expect(t, "add saved two", "")
	expect(t, "add similar two", "")
	if got, want := read(), (settings{3, 5 << 20, 5 << 20}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBytesAfterTheIDsAreDamage(t *testing.T) {
	for _, saved := range []string{savedMetadata, savedMetadata2} {
		if _, _, err := decodeMetadata([]byte(saved + "x")); err == nil {
			t.Errorf("no error for a byte after %q", saved)
		}
	}
}
