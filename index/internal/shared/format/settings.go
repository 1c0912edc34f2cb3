package format

// MaxWords bounds a row to 8 MiB.
const MaxWords = 1 << 20

// Settings are the options that the file or the folder of an index keeps.
type Settings struct {
	Measure Measure
	Words   int // in a row
	// Own are the settings of the kind of index, which alone knows what they mean. They never change, and
	// all segments of an index have the same. A Hamming index has its bits, radius, k and seed.
	Own       []uint64
	MaxMemory int64
	Metadata  []byte
}
