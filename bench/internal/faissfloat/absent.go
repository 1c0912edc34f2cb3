//go:build !faiss

package faissfloat

// Settings returns none without FAISS.
func Settings() []Setting { return nil }

// Rotate is never reached.
func Rotate(int, []float32, []float32) (vectors, queries []float32) { return nil, nil }

// An Index cannot be made without FAISS.
type Index struct{}

// New panics, as there is no setting to give it.
func New(int, Setting, []float32) *Index { panic("built without the tag faiss") }

// Within is never reached.
func (*Index) Within([]float32, float64, int) int { return 0 }

// Nearest is never reached.
func (*Index) Nearest([]float32, int, int) float64 { return 0 }

// Close is never reached.
func (*Index) Close() {}
