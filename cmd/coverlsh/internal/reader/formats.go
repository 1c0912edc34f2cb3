package reader

import (
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
)

// A binaryFormat is a format that is not text. A function is nil if it holds no such thing.
type binaryFormat struct {
	name string // such as "a Parquet file"
	// is judges a file by its name and the start of its content.
	is func(name string, head []byte) bool

	// table returns rows of fields, which are then read as those of a text are, for any kind of item.
	table func(*source) (records.Table, error)
	// codes sets the format, the spelling, the width, the codes and any ids.
	codes func(*File, *source, *guess.Judge) error
	// vectors sets the format, the dimension, the values and any ids. The values need not be finite.
	vectors func(*Vectors, *source, Options) error
}

// binaryFormats are tried in turn. A file that is none of them is text.
var binaryFormats = []binaryFormat{
	{
		name:  "a NumPy array",
		is:    func(_ string, head []byte) bool { return arrays.IsNPY(head) },
		codes: func(f *File, s *source, judge *guess.Judge) error { return f.readNPY(s, s.size, judge) },
	},
	{
		name:  "a FAISS index",
		is:    func(_ string, head []byte) bool { return arrays.IsFAISS(head) },
		codes: func(f *File, s *source, judge *guess.Judge) error { return f.readFAISS(s, s.size, judge) },
	},
}
