package tanimoto

import "testing"

// Dedupe keeps every empty code, so to compare each with those before it would take quadratic time.
func TestAnEmptyQueryComparesNoCode(t *testing.T) {
	const bits, words, built, added = 128, 2, 2000, 100
	ix, err := Build(t.Context(), make([]uint64, built*words), nil, Options{Bits: bits})
	if err != nil {
		t.Fatal(err)
	}
	defer ix.Discard()
	empty := make([]uint64, words)
	for id := uint64(built); id < built+added; id++ {
		if _, isNew, err := ix.AddIfNew(id, empty, 0.5); !isNew || err != nil {
			t.Fatalf("id %d gave %v, %v", id, isNew, err)
		}
	}

	s := new(search)
	if err := ix.life.Enter(&s.Hold); err != nil {
		t.Fatal(err)
	}
	defer s.Leave()
	if match, found := s.closest(empty, 0.5); found {
		t.Errorf("it found %+v", match)
	}
	if s.best.rows != 0 || s.scanner != (scanner{}) {
		t.Error("it searched the codes")
	}
	if match, found := s.closest(empty, 0); !found || match != (Match{}) {
		t.Errorf("a threshold of 0 gave %+v, %v", match, found)
	}
}
