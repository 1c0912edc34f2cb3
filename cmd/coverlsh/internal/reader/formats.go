package reader

import (
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/parquet"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
)

// A binaryFormat is a format that is not text. A function is nil if it holds no such thing.
type binaryFormat struct {
	name   string // such as "a Parquet file"
	suffix string // of such files, if they can be written
	// is judges a file by its name and the start of its content.
	is func(name string, head []byte) bool

	// table returns rows of fields, which are then read as those of a text are, for any kind of item.
	table func(*source) (records.Table, error)
	// codes sets the format, the spelling, the width, the codes and any ids.
	codes func(*File, *source, *guess.Judge) error
	// vectors sets the format, the dimension, the values and any ids. The values need not be finite.
	vectors func(*Vectors, *source, Options) error

	// copy writes a file of so many rows without those for which drop holds.
	copy func(dst io.Writer, s *source, rows int, drop func(row int) bool) error
}

// binaryFormats are tried in turn. A file that is none of them is text.
var binaryFormats = []binaryFormat{
	{
		name:    "a NumPy array",
		suffix:  ".npy",
		is:      byHead(arrays.IsNPY),
		codes:   (*File).readNPY,
		vectors: readStream(arrays.ReadNPYVectors),
		copy:    copyStream(arrays.CopyNPY),
	},
	{
		name:    "a NumPy archive",
		suffix:  ".npz",
		is:      byHead(arrays.IsNPZ),
		codes:   (*File).readNPZ,
		vectors: (*Vectors).readNPZ,
		copy:    copyNPZ,
	},
	{
		name:   "a Parquet file",
		suffix: ".parquet",
		is:     byHead(parquet.Is),
		table:  readParquet,
		copy:   copyParquet,
	},
	{
		name:    "an .fvecs file of vectors for -cosine",
		suffix:  ".fvecs",
		is:      arrays.IsFvecs,
		vectors: readStream(arrays.ReadFvecs),
		copy:    copyStream(arrays.CopyFvecs),
	},
	{
		name:  "a FAISS index",
		is:    byHead(arrays.IsFAISS),
		codes: (*File).readFAISS,
	},
}

func byHead(is func(head []byte) bool) func(string, []byte) bool {
	return func(_ string, head []byte) bool { return is(head) }
}

// formatOf returns the format of a file, or nil for a text.
func formatOf(name string, head []byte) *binaryFormat {
	for i, format := range binaryFormats {
		if format.is(name, head) {
			return &binaryFormats[i]
		}
	}
	return nil
}

// IsBinarySuffix reports whether a suffix, in lower case, is that of a binary format which can be written.
func IsBinarySuffix(suffix string) bool {
	return suffix == ".pq" || suffix != "" && slices.ContainsFunc(binaryFormats, func(f binaryFormat) bool { return f.suffix == suffix })
}
