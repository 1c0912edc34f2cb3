//go:build !faiss

package faiss

import "github.com/coverlsh/coverlsh/bench/internal/matches"

// Present reports whether FAISS is built in.
const Present = false

// An Index cannot be made without FAISS.
type Index struct{}

// New panics. Check Present first.
func New(int, Setting, []byte) *Index { panic("built without the tag faiss") }

// Search is never reached.
func (*Index) Search([]byte, int, int) matches.Digest { return matches.Digest{} }

// Memory is never reached.
func (*Index) Memory() int64 { return 0 }

// Close is never reached.
func (*Index) Close() {}

// A Flat cannot be made without FAISS.
type Flat struct{}

// NewFlat panics. Check Present first.
func NewFlat(int, []byte) *Flat { panic("built without the tag faiss") }

// Nearest is never reached.
func (*Flat) Nearest([]byte, int, int) int64 { return 0 }

// Close is never reached.
func (*Flat) Close() {}
